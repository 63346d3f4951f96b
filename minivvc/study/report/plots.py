"""The plots: a bench's BD-rate against time, rate-distortion curves and steps, and an audit's gain against time."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from minivvc.common.errors import printable
from minivvc.standard.mmvd import STEPS
from minivvc.study.report.summary import grouped
from minivvc.study.report.tables import INTERPRETED, Results, Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#555555", "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
MARKERS = "osD^vPX*<>"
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
    figure.savefig(data := io.BytesIO(), format=kind, dpi=130)
    return data.getvalue()


def figures(results: Results, preset: str) -> dict[str, Figure]:
    """Return the figures by file name. Call this, and render them, within `plot_style`."""
    rows = [row for row in results["summary"] if row["preset"] == preset]
    points = [point for point in results["points"] if point["preset"] == preset and point["repeat"] == 0]
    styles = _styles(rows, [])
    return {
        "tradeoff": tradeoff(results, preset),
        "curves": _curves(points, styles),
        "steps": _steps(rows, styles),
    }


def gain_against_time(audit: Results) -> Figure:
    figure = Figure((8, 4.2))
    axes = figure.add_subplot(xlabel="CPU time, in percent of the full search's", ylabel="RD gain kept (%)")
    axes.set_title("Upper left is better", loc="left")
    rows = [row for row in audit["strategies"] if None not in (row["time_ratio"], row["rd_gain_kept"])]
    if not rows:
        axes.text(0.5, 0.5, "no gain to keep, or too few blocks to time", ha="center", transform=axes.transAxes)
        return figure
    places = {row["strategy"]: (row["time_ratio"], row["rd_gain_kept"]) for row in rows}
    styles = _styles(rows, audit["sweeps"])
    handles = [axes.plot(*place, linestyle="", **styles[name])[0] for name, place in places.items()]
    _join(axes, places, audit["sweeps"], styles)
    axes.set_xlim(left=0)
    names = [_short(row["strategy"]) + INTERPRETED * row["interpreted"] for row in rows]
    figure.legend(handles, names, loc="outside right center")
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
    """The solid bars are the intervals for these clips, and the faint ones those for others like them."""
    rows, sweeps = [row for row in results["summary"] if row["preset"] == preset], results.get("sweeps", [])
    figure, styles = Figure((8, 4.2)), _styles(rows, sweeps)
    axes = figure.add_subplot(xlabel="extra CPU time, dT (%)", ylabel="PSNR BD-rate against MMVD off (%)")
    axes.set_title(f"Preset {preset}: lower left is better; faint bars are over clips", loc="left")
    placed = {row["strategy"]: row for row in rows if row["delta_t"] is not None and row["bd_rate"]["psnr"] is not None}
    if not placed:
        axes.text(0.5, 0.5, "no BD-rate: see the notes", ha="center", transform=axes.transAxes)
        return figure
    for name, row in placed.items():
        place, widths = (row["delta_t"], row["bd_rate"]["psnr"]), row["interval_clips"]
        axes.errorbar(*place, widths["psnr"], widths["delta_t"], color=styles[name]["color"], alpha=0.2, linewidth=3)
    handles: list[Any] = [
        axes.errorbar(
            row["delta_t"],
            row["bd_rate"]["psnr"],
            row["interval"]["psnr"],
            row["interval"]["delta_t"],
            capsize=3,
            linestyle="",
            **styles[name],
        )
        for name, row in placed.items()
    ]
    places = {name: (row["delta_t"], row["bd_rate"]["psnr"]) for name, row in placed.items()}
    _join(axes, places, sweeps, styles)
    front = pareto_front(list(places.values()))
    handles += axes.plot(*zip(*front, strict=True), "--", color="#999999", linewidth=1, zorder=1)
    figure.legend(handles, [*map(_short, placed), "Pareto front"], loc="outside right center")
    return figure


def _curves(points: list[Row], styles: dict[str, Any]) -> Figure:
    clips = grouped(points, "clip")
    columns = max(1, min(len(clips), 4))
    lines = max(1, ceil(len(clips) / columns))
    figure, handles = Figure((max(6, 2.9 * columns), 0.7 + 2.7 * lines)), {}
    for index, (clip, of_clip) in enumerate(clips.items()):
        axes = figure.add_subplot(lines, columns, index + 1, xlabel="kbytes", title=_short(clip))
        axes.set_ylabel("" if index % columns else "PSNR, 6:1:1 (dB)")
        for name, curve in grouped(of_clip, "strategy").items():
            places = sorted((point["bytes"] / 1000, point["psnr"]["yuv"]) for point in curve)
            (handles[name],) = axes.plot(*zip(*places, strict=True), linewidth=1, markersize=3, **styles[name])
    figure.legend(list(handles.values()), list(map(_short, handles)), loc="outside lower center", ncols=4)
    return figure


def _steps(rows: list[Row], styles: dict[str, Any]) -> Figure:
    figure, handles = Figure((10, 3.6)), {}
    rows = [row for row in rows if row["steps_tried"]]
    for axes, kind in zip(figure.subplots(1, 2, sharey=True), ("tried", "chosen"), strict=True):
        axes.set(title=f"Steps {kind}", xlabel="step (each is twice as long as the last)", ylabel="%", xticks=STEPS)
        for index, row in enumerate(rows):
            places = np.array(STEPS) + 0.8 * ((index + 0.5) / len(rows) - 0.5)
            shares, name = row[f"steps_{kind}"] or 0, row["strategy"]
            handles[name] = axes.bar(places, shares, 0.8 / len(rows), color=styles[name]["color"])
    figure.legend(list(handles.values()), list(map(_short, handles)), loc="outside lower center", ncols=4)
    return figure


def _short(name: str) -> str:
    name = printable(name)
    return name if len(name) <= 48 else f"…{name[-47:]}"
