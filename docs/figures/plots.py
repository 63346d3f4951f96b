"""The figures that show real samples and real costs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from docs.figures.diagrams import BLUE, ORANGE, arrow, panels
from docs.figures.examples import QPS, Example, Examples, Samples
from minivvc.standard.mmvd import UNIT_OFFSETS
from minivvc.study.report.arithmetic import bd_rate
from minivvc.viewer.records import Record

RESIDUAL_RANGE = 64  # from black to white is twice this


def figures(examples: Examples) -> dict[str, Figure]:
    return {
        "partition": _partition(examples),
        "intra": _stages(examples, examples.intra),
        "motion": _motion(examples),
        "mmvd": _mmvd(examples.mmvd.unit),
        "mmvd-stages": _stages(examples, examples.mmvd),
        "bd-rate": _curves(examples),
    }


def _show(axes: Axes, title: str, samples: Samples, is_residual: bool = False) -> None:
    low, high = (-RESIDUAL_RANGE, RESIDUAL_RANGE) if is_residual else (0, 255)
    axes.imshow(
        samples, "gray", vmin=low, vmax=high, extent=(0, samples.shape[1], samples.shape[0], 0), interpolation="nearest"
    )
    axes.set(title=title, xticks=[], yticks=[])


def _outline(axes: Axes, unit: Record, colour: str, width: float, dx: float = 0, dy: float = 0) -> None:
    axes.add_patch(
        Rectangle((unit["x"] + dx, unit["y"] + dy), unit["width"], unit["height"], fill=False, color=colour, lw=width)
    )


def _partition(examples: Examples) -> Figure:
    figure, (left, right) = panels(2, 3.8)
    picture = examples.intra.picture
    _show(left, f"the luma of picture {picture['number']}", examples.luma(picture, "original"))
    _show(right, "its coding units", examples.luma(picture, "reconstruction"))
    for unit in picture["units"]:
        _outline(right, unit, ORANGE, 0.6)
    _outline(right, examples.intra.unit, BLUE, 3)
    return figure


def _stages(examples: Examples, example: Example) -> Figure:
    unit = example.unit
    figure, (original, prediction, residual, levels, reconstruction) = panels(
        5, 0.5 + 1.8 * min(1.5, unit["height"] / unit["width"])
    )
    _show(original, "original", examples.block(example, "coded"))
    _show(prediction, "prediction", examples.block(example, "prediction"))
    _show(residual, "residual", examples.residual(example), is_residual=True)
    corner, features = np.sign(unit["levels"]["Y"]), np.zeros((unit["height"], unit["width"]))
    features[: corner.shape[0], : corner.shape[1]] = corner
    levels.imshow(features, "RdBu_r", vmin=-1.4, vmax=1.4, interpolation="nearest")
    levels.set(title="levels (white is 0)", xticks=[], yticks=[])
    _show(reconstruction, "reconstruction", examples.block(example, "undeblocked"))
    if "toward" in unit:
        middle, half = unit["width"] / 2, np.array(unit["toward"]) / np.hypot(*unit["toward"]) * 0.35 * unit["width"]
        arrow(prediction, tuple(middle + half), tuple(middle - half), ORANGE)
    return figure


def _motion(examples: Examples) -> Figure:
    figure, (before, now, still, moved) = panels(4, 2.7)
    picture, unit = example = examples.moving
    reference, (_, dx, dy) = examples.reference(example), unit["motion"][0]
    _show(before, f"picture {reference['number']}, the reference", examples.luma(reference, "reconstruction"))
    _show(now, f"picture {picture['number']}", examples.luma(picture, "coded"))
    _outline(before, unit, ORANGE, 2, dx / 16, dy / 16)
    x, y, reach = (
        unit["x"] + unit["width"] / 2,
        unit["y"] + unit["height"] / 2,
        0.75 * unit["width"] + max(abs(dx), abs(dy)) / 16,
    )
    arrow(before, (x, y), (x + dx / 16, y + dy / 16), ORANGE)
    for axes in (before, now):
        _outline(axes, unit, BLUE, 2)
        axes.set(xlim=(x - reach, x + reach), ylim=(y + reach, y - reach))
    _show(still, "residual without motion", examples.residual_without_motion(example), is_residual=True)
    _show(moved, "residual with motion", examples.residual(example), is_residual=True)
    return figure


def _mmvd(unit: Record) -> Figure:
    figure, crosses = panels(len(unit["costs"]), 4.2)
    to_beat = min(entry["cost"] for entry in unit["merge"] if entry["cost"] is not None)
    colours = TwoSlopeNorm(1, 0.8, 3)
    for base, (axes, costs) in enumerate(zip(crosses, unit["costs"], strict=True)):
        cells = np.full((17, 17), np.nan)
        cells[8, 8] = unit["merge"][base]["cost"]
        for (step, direction), cost in np.ndenumerate(costs):
            x, y = (8 + (step + 1) * part for part in UNIT_OFFSETS[direction])
            cells[y, x] = cost
            if [base, step, direction] in unit["evaluated"]:
                axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, lw=1.5))
            if (base, step, direction) == (unit["base"], unit["step"], unit["direction"]):
                axes.plot(x, y, "*", color="white", markeredgecolor="black", markersize=13)
        image = axes.imshow(cells / to_beat, "RdBu_r", norm=colours)
        axes.plot(8, 8, "k.")
        lengths = ["-32", "-8", "-2", "-½", "0", "½", "2", "8", "32"]
        axes.set_xticks(range(0, 17, 2), lengths)
        axes.set_yticks(range(0, 17, 2), lengths)
        axes.set(title=f"base {base}", xlabel="offset in samples")
    figure.colorbar(
        image, ax=crosses, label="cost, over the best merge candidate's", ticks=[0.8, 0.9, 1, 2, 3], extend="both"
    )
    return figure


def _curves(examples: Examples) -> Figure:
    figure, (axes,) = panels(1, 4, width=7)
    curves = (examples.anchor, ORANGE, "anchor: MMVD and every --tool off"), (examples.test, BLUE, "test: the defaults")
    for curve, colour, label in curves:
        axes.plot(*zip(*curve, strict=True), "o-", color=colour, label=label)
    for qp, point in zip(QPS, examples.anchor, strict=True):
        axes.annotate(f"QP {qp}", point, (6, -12), textcoords="offset points")
    (rates, scores), (other_rates, other_scores) = (np.array(sorted(curve)).T for curve, _, _ in curves)
    shared = np.linspace(max(scores[0], other_scores[0]), min(scores[-1], other_scores[-1]))
    edges = (
        np.exp(np.interp(shared, scores, np.log(rates))),
        np.exp(np.interp(shared, other_scores, np.log(other_rates))),
    )
    gap = f"the mean gap at equal quality: {bd_rate(examples.anchor, examples.test):.1f} %"
    axes.fill_betweenx(shared, *edges, color="0.88", label=gap)
    axes.set(xscale="log", xlabel="bit rate in kbit/s, on a logarithmic scale", ylabel="PSNR in dB")
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    axes.margins(0.1)
    axes.legend()
    return figure
