"""The plots: a bench's BD-rate against time, rate-distortion curves and steps, and an audit's gain against time."""

from minivvc.study.report import backend  # noqa: F401

# isort: split
import io
import re
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from scipy.interpolate import PchipInterpolator

from minivvc.standard.mmvd import STEPS
from minivvc.study.report.results import Point, Results, Row, grouped, rows_of
from minivvc.study.report.tables import TITLES, marked, ranked_rows, with_language

# The first six are Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#999933", "#332288", "#8C510A")
MARKERS = "osD^vPX*<>h"
ANCHOR = {"color": "black", "marker": "+"}
WIDTH = 5.0  # inches: the text stays legible in one column of a paper, and on a phone
LINE, LONGEST_NAME = 44, 130  # letters in a line of a legend, and in a name that is shown
MOST_CLIPS = 48
WIDE_TICKS = (-99, -97, -90, -75, -50, 0, 100, 300, 900, 3000, 10000)
_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is just a name
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}

Styles = dict[str, dict[str, Any]]  # by test


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw and render within this, which sets the user's own settings aside."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def render(figure: Figure, kind: str) -> bytes:
    figure.savefig(data := io.BytesIO(), format=kind, dpi=150)
    figure.set_layout_engine("none")  # finding the layout takes most of the time, and it holds for any other kind
    return data.getvalue()


def stand_ins(results: Results) -> dict[str, str]:
    """Number the tests and clips whose names the plots cannot show: for their length, their script or its direction."""
    letters = get_font(findfont("DejaVu Sans")).get_charmap()

    def is_legible(letter: str) -> bool:
        return ord(letter) in letters and letter.isprintable() and unicodedata.bidirectional(letter) not in ("R", "AL")

    rows = results.get("points") or results.get("strategies", [])
    return {
        name: f"{noun} #{number}"
        for key, noun in (("strategy", "test"), ("clip", "clip"))
        for number, name in enumerate(dict.fromkeys(row[key] for row in rows if key in row), 1)
        if len(name) > LONGEST_NAME or not all(map(is_legible, name))
    }


def figures(results: Results, answer: Row) -> Iterator[tuple[str, Figure]]:
    """Yield each figure with its name, the answer's own first."""
    short, anchor = stand_ins(results), results["anchor"]
    names = [row["strategy"] for row in rows_of(results, "summary", answer["preset"]) if row["strategy"] != anchor]
    labels = {name: marked(name, answer).replace(name, short.get(name, name), 1) for name in names}
    styles = _styles(labels, results["sweeps"]) | {anchor: ANCHOR | {"label": f"{short.get(anchor, anchor)} (anchor)"}}
    rows = [row for row in ranked_rows(results, answer) if row["strategy"] not in answer["incomplete"]]
    if answer["ranking"]:
        yield "tradeoff" if "delta_t" in answer["scored_by"] else "ranking", _tradeoff(results, answer, rows, styles)
    yield "curves", _curves(rows_of(results, "points", answer["preset"]), anchor, styles, short)
    if searching := [row for row in rows if row["steps_tried"]]:
        yield "steps", _steps(searching, styles)


def gain_against_time(audit: Results) -> Figure:
    figure, short = Figure((WIDTH, 3.6)), stand_ins(audit)
    axes = figure.add_subplot(xlabel="CPU time (% of the full search's)", ylabel="RD gain kept (%)")
    rows = {row["strategy"]: row for row in audit["strategies"] if None not in (row["time_ratio"], row["rd_gain_kept"])}
    if not rows:
        axes.text(0.5, 0.5, "no gain to keep, or too few blocks to time", ha="center", transform=axes.transAxes)
        return figure
    labels = {name: with_language(short.get(name, name), row) for name, row in rows.items()}
    places = {name: (row["time_ratio"], row["rd_gain_kept"]) for name, row in rows.items()}
    _scatter(axes, places, _styles(labels, audit["sweeps"]), audit["sweeps"])
    axes.set_xlim(left=0)
    return _with_legend(figure)


def _styles(labels: dict[str, str], sweeps: list[list[str]]) -> Styles:
    """Give each test a look of its own. Those of a sweep share a colour."""
    leaders = {name: next((sweep[0] for sweep in sweeps if name in sweep), name) for name in labels}
    colours = {leader: COLOURS[n % len(COLOURS)] for n, leader in enumerate(dict.fromkeys(leaders.values()))}
    return {
        name: {"color": colours[leaders[name]], "marker": MARKERS[n % len(MARKERS)], "label": label}
        for n, (name, label) in enumerate(labels.items())
    }


def _scatter(axes: Any, places: dict[str, tuple[float, float]], styles: Styles, sweeps: list[list[str]]) -> None:
    """Draw a marker for each test, and a line through those of each sweep, in the order of its values."""
    for name, place in places.items():
        axes.plot(*place, linestyle="", zorder=3, **styles[name])
    for sweep in sweeps:
        if names := [name for name in sweep if name in places]:
            axes.plot(*zip(*map(places.get, names), strict=True), color=styles[names[0]]["color"], linewidth=1)


def _tradeoff(results: Results, answer: Row, rows: list[Row], styles: Styles) -> Figure:
    """Draw the table's figures: luma above 6:1:1, against the extra time or, without times, the rank."""
    metrics, is_timed = [name for name in answer["scored_by"] if name != "delta_t"], "delta_t" in answer["scored_by"]
    rows = [row for row in rows if row["score"] is not None]
    figure = Figure((WIDTH, 1 + 2 * len(metrics)))
    for axes, metric in zip(figure.subplots(len(metrics), sharex=True, squeeze=False)[:, 0], metrics, strict=True):
        places = {row["strategy"]: (row["delta_t"] if is_timed else n, row[metric]) for n, row in enumerate(rows, 1)}
        _scatter(axes, places | {results["anchor"]: (0, 0)}, styles, results["sweeps"] if is_timed else [])
        for row in rows:
            widths = row["interval_clips"][metric], row["interval_clips"]["delta_t"] if is_timed else None
            axes.errorbar(*places[row["strategy"]], *widths, color=styles[row["strategy"]]["color"], alpha=0.4)
        if answer["winner"]:
            axes.plot(*places[answer["winner"]], "o", color="black", fillstyle="none", markersize=15)
        axes.set_ylabel(f"BD-rate, {TITLES[metric]} (%)")
        axes.margins(0.1)
    if not is_timed:
        axes.set(xlabel="rank", xticks=range(1, len(rows) + 1))
        return _with_legend(figure)
    times = [0, *(row["delta_t"] for row in rows)]
    if not -60 < min(times) <= max(times) < 150:  # so far apart that each doubling gets the same room
        axes.set_xscale("function", functions=(lambda x: np.log(np.maximum(x + 100, 1e-9)), lambda x: np.exp(x) - 100))
        axes.set(xticks=WIDE_TICKS, xlim=(0.7 * min(times) - 30, 1.4 * max(times) + 40))
    axes.set_xlabel("extra CPU time (%)")
    for axes in figure.axes:
        axes.set(xlim=(limits := axes.get_xlim()), ylim=axes.get_ylim())
        ratios = np.geomspace(max(1 + limits[0] / 100, 1e-3), 1 + limits[1] / 100)
        even = 100 * (ratios - 1), -results["time_price"] * np.log2(ratios)
        axes.plot(*even, "--", color="#888888", linewidth=1, label="time and bits break even")
    return _with_legend(figure)


def _curves(points: list[Point], anchor: str, styles: Styles, short: dict[str, str]) -> Figure:
    """Curves that are a percent apart look like one, so their distance from the anchor's is drawn beside them."""
    clips = list(grouped(points, "clip").items())[:MOST_CLIPS]
    lines = ceil(len(clips) / (columns := ceil(len(clips) / 16)))
    figure = Figure((WIDTH * columns, 2.3 * lines))
    panels = figure.subplots(lines, 2 * columns, squeeze=False).reshape(-1, 2)
    for (whole, detail), (clip, of_clip) in zip(panels, clips, strict=False):
        curves: dict[str, Any] = {}  # the PSNR and the rate of each test, from its first source and repeat
        for (test, *_), own in grouped(of_clip, "strategy", "source", "repeat").items():
            curves.setdefault(test, np.array(sorted((point["psnr"]["y"], point["kbps"]) for point in own)).T)
        base = curves.get(anchor, np.zeros((2, 0)))
        for test, (psnr, rate) in curves.items():
            whole.plot(rate, psnr, linewidth=1, markersize=4, **styles[test])
            if base.shape[1] > 1 and np.diff(base[0]).all():
                near = (psnr > base[0, 0] - 1) & (psnr < base[0, -1] + 1)  # a curve can be extended by a decibel
                excess = 100 * rate[near] / np.exp(PchipInterpolator(base[0], np.log(base[1]))(psnr[near])) - 100
                detail.plot(psnr[near], excess.round(6), linewidth=1, markersize=4, **styles[test])
        whole.set(xlabel="kbit/s", ylabel="luma PSNR (dB)")
        whole.set_title(textwrap.fill(short.get(clip, clip), LINE), loc="left", fontsize="medium", fontweight="bold")
        detail.set(xlabel="luma PSNR (dB)", ylabel="more bits (%)")
        for axes in (whole, detail):
            axes.locator_params(nbins=4)
    for axes in panels[len(clips) :].flat:
        axes.remove()
    return _with_legend(figure)


def _steps(rows: list[Row], styles: Styles) -> Figure:
    figure = Figure((WIDTH, 4.2))
    for axes, kind in zip(figure.subplots(2, sharex=True), ("tried", "chosen"), strict=True):
        axes.set(ylabel=f"steps {kind} (%)", xticks=STEPS)
        for row in rows:
            axes.plot(STEPS, row[f"steps_{kind}"] or np.zeros(len(STEPS)), linewidth=1, **styles[row["strategy"]])
    axes.set_xlabel("MMVD step (each is twice as long as the one before)")
    return _with_legend(figure)


def _with_legend(figure: Figure) -> Figure:
    """Add a legend below, with every name in full, and make room for it."""
    labelled = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    handles = {textwrap.fill(name, LINE): labelled[name] for name in labelled if not re.match("_child|_nolegend", name)}
    columns = max(int(figure.get_figwidth() // (0.7 + 0.085 * min(max(map(len, handles)), LINE))), 1)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns, columnspacing=1)
    figure.set_figheight(figure.get_figheight() + 0.2 * ceil(sum(name.count("\n") + 1 for name in handles) / columns))
    return figure
