"""The plots: a bench's BD-rate against time, rate-distortion curves and steps, and an audit's gain against time."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from minivvc.common.errors import printable
from minivvc.standard.mmvd import STEPS
from minivvc.study.report.summary import by_preset, grouped
from minivvc.study.report.tables import INTERPRETED, Results, Row, main_spread

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#555555", "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
MARKERS = "osD^vPX*<>"
WIDTH = 5.0  # inches: the text stays legible in one column of a paper, and on a phone
LONGEST_NAME = 24
TICKS = (-50, -10, -5, -2, -1, 0, 1, 2, 5, 10, 30, 100, 300, 1000)
_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is just a name
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


def render(figure: Figure, kind: str) -> bytes:
    figure.savefig(data := io.BytesIO(), format=kind, dpi=150)
    figure.set_layout_engine("none")  # finding the layout takes most of the time, and it holds for any other kind
    return data.getvalue()


def figures(results: Results, preset: str) -> dict[str, Figure]:
    """Return the figures by file name. Call this, and render them, within `plot_style`."""
    rows = [row for row in results["summary"] if row["preset"] == preset]
    points = by_preset(results["points"])[preset]
    styles = _styles(rows, results["sweeps"])
    found = {"tradeoff": tradeoff(results, preset), "curves": _curves(points, styles)}
    if searching := [row for row in rows if row["steps_tried"]]:
        found["steps"] = _steps(searching, styles)
    return found


def gain_against_time(audit: Results) -> Figure:
    figure = Figure((WIDTH, 4.2))
    axes = figure.add_subplot(xlabel="CPU time (% of the full search's)", ylabel="RD gain kept (%)")
    rows = [row for row in audit["strategies"] if None not in (row["time_ratio"], row["rd_gain_kept"])]
    if not rows:
        axes.text(0.5, 0.5, "no gain to keep, or too few blocks to time", ha="center", transform=axes.transAxes)
        return figure
    places = {row["strategy"]: (row["time_ratio"], row["rd_gain_kept"]) for row in rows}
    styles = _styles(rows, audit["sweeps"])
    handles = {
        row["strategy"] + INTERPRETED * row["interpreted"]: axes.plot(
            *places[row["strategy"]], linestyle="", **styles[row["strategy"]]
        )[0]
        for row in rows
    }
    _join(axes, places, audit["sweeps"], styles)
    axes.set_xlim(left=0)
    _legend(figure, handles)
    return figure


def _styles(rows: list[Row], sweeps: list[list[str]]) -> dict[str, Any]:
    """Give each strategy a marker of its own. Those of a sweep share a colour."""
    leaders = {row["strategy"]: row["strategy"] for row in rows}
    leaders |= {name: sweep[0] for sweep in sweeps for name in sweep if name in leaders}
    families = list(dict.fromkeys(leaders.values()))
    return {
        name: {"color": COLOURS[families.index(leader) % len(COLOURS)], "marker": MARKERS[n % len(MARKERS)]}
        for n, (name, leader) in enumerate(leaders.items())
    }


def _join(axes: Any, places: dict[str, tuple[float, float]], sweeps: list[list[str]], styles: dict[str, Any]) -> None:
    """Draw a line through the strategies of each sweep, in the order of its values."""
    for sweep in sweeps:
        if names := [name for name in sweep if name in places]:
            axes.plot(*zip(*map(places.get, names), strict=True), color=styles[names[0]]["color"], linewidth=1)


def pareto_front(places: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the (time, BD-rate) pairs that no other beats in both."""
    front: list[tuple[float, float]] = []
    for place in sorted(places):
        if not front or place[1] < front[-1][1]:
            front.append(place)
    return front


def tradeoff(results: Results, preset: str) -> Figure:
    """Draw each test's BD-rate at 6:1:1 with its intervals, and in luma beside it, against its extra time."""
    rows = [row for row in results["summary"] if row["preset"] == preset]
    styles = _styles(rows, results["sweeps"])
    figure = Figure((WIDTH, 3.7 + 0.11 * len(rows)))
    axes = figure.add_subplot(xlabel="extra CPU time (%)", ylabel="PSNR BD-rate (%)")
    rated = {row["strategy"]: row for row in rows if row["bd_rate"]["psnr"] is not None}
    if not rated:
        axes.text(0.5, 0.5, "no BD-rate: see the notes", ha="center", transform=axes.transAxes)
        return figure
    places = {
        name: (row["delta_t"], row["bd_rate"]["psnr"]) for name, row in rated.items() if row["delta_t"] is not None
    }
    # An axis that reaches far is linear near zero and logarithmic beyond, so that the fast strategies stay apart.
    for n, (set_scale, axis, linear) in enumerate(
        ((axes.set_xscale, axes.xaxis, 10), (axes.set_yscale, axes.yaxis, 2))
    ):
        if any(abs(place[n]) > 2 * linear for place in places.values()):
            set_scale("symlog", linthresh=linear)
            axis.set_major_locator(FixedLocator([tick for tick in TICKS if not 0 < abs(tick) < linear / 2]))
            axis.set_major_formatter("{x:g}")

    handles: dict[str, Any] = {}
    for name, row in rated.items():
        if name in places:
            (handles[name],) = axes.plot(*places[name], linestyle="", zorder=3, **styles[name])
            axes.plot(row["delta_t"], row["bd_rate"]["y"] or np.nan, fillstyle="none", **styles[name])
        else:  # a test without a time is a level
            handles[name] = axes.axhline(row["bd_rate"]["psnr"], linestyle=":", color=styles[name]["color"])
    _join(axes, places, results["sweeps"], styles)
    if len(front := pareto_front(list(places.values()))) > 1:
        axes.plot(*zip(*front, strict=True), "--", color="#999999", linewidth=1, zorder=1)

    axes.margins(0.12)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # the axes fit the points, however long the error bars are
    spread = main_spread(results)
    for name, place in places.items():
        widths = rated[name][spread]
        axes.errorbar(*place, widths["psnr"], widths["delta_t"], color=styles[name]["color"], alpha=0.45, capsize=2)
    for name, fill in (("filled: 6:1:1", "full"), ("hollow: luma", "none")):
        handles[name] = Line2D([], [], marker="h", linestyle="", color="#999999", fillstyle=fill)  # type: ignore[arg-type]
    _legend(figure, handles)
    return figure


def _curves(points: list[Row], styles: dict[str, Any]) -> Figure:
    clips = grouped(points, "clip")
    columns = min(len(clips), 2 if len(clips) <= 6 else 4)
    lines = ceil(len(clips) / columns)
    figure, handles = Figure((max(WIDTH, 2.5 * columns), 1.2 + 2 * lines)), {}
    for index, (name, of_clip) in enumerate(zip(short_names(clips), clips.values(), strict=True)):
        axes = figure.add_subplot(lines, columns, index + 1, xlabel="kbit/s" * (index >= len(clips) - columns))
        axes.set_ylabel("" if index % columns else "PSNR, 6:1:1 (dB)")
        axes.text(0.97, 0.05, name, ha="right", transform=axes.transAxes)
        axes.locator_params(nbins=4)
        for test, curve in grouped(of_clip, "strategy").items():
            first = (p for p in curve if (p["repeat"], p.get("source")) == (curve[0]["repeat"], curve[0].get("source")))
            places = sorted((point["kbps"], point["psnr"]["yuv"]) for point in first)
            (handles[test],) = axes.plot(*zip(*places, strict=True), linewidth=1, markersize=3, **styles[test])
    _legend(figure, handles)
    return figure


def _steps(rows: list[Row], styles: dict[str, Any]) -> Figure:
    figure, handles = Figure((WIDTH, 4.6)), {}
    for axes, kind in zip(figure.subplots(2, sharex=True), ("tried", "chosen"), strict=True):
        axes.set(ylabel=f"steps {kind} (%)", xticks=STEPS)
        for index, row in enumerate(rows):
            places = np.array(STEPS) + 0.8 * ((index + 0.5) / len(rows) - 0.5)
            shares, name = row[f"steps_{kind}"] or 0, row["strategy"]
            handles[name] = axes.bar(places, shares, 0.8 / len(rows), color=styles[name]["color"])
    axes.set_xlabel("MMVD step (each is twice as long as the one before)")
    _legend(figure, handles)
    return figure


def _legend(figure: Figure, handles: dict[str, Any]) -> None:
    names = short_names(handles)
    columns = int(figure.get_figwidth() // (0.6 + 0.075 * max(map(len, names))))
    figure.legend(list(handles.values()), names, loc="outside lower center", ncols=max(columns, 1), columnspacing=1)


def short_names(names: Iterable[str]) -> list[str]:
    """Shorten names for a plot, unless two would then look the same.

    A strategy loses its file, and a clip the format that JVET's names end in.
    """
    whole = list(map(printable, names))
    short = [re.sub(r"^.*\.py:|_\d+x\d+.*$", "", name) or name for name in whole]
    short = [name if len(name) <= LONGEST_NAME else f"{name[:8]}…{name[9 - LONGEST_NAME :]}" for name in short]
    return [name if short.count(name) == 1 else long for name, long in zip(short, whole, strict=True)]
