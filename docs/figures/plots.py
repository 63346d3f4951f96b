"""The figures that show real samples and real costs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from docs.figures.diagrams import panels
from docs.figures.examples import Example, Examples, Samples
from minivvc.standard.mmvd import UNIT_OFFSETS
from minivvc.viewer.records import Record

RESIDUAL_RANGE = 64  # from black to white is twice this


def figures(examples: Examples) -> dict[str, Figure]:
    return {"mmvd": _mmvd(examples.mmvd.unit), "mmvd-stages": _stages(examples, examples.mmvd)}


def _show(axes: Axes, title: str, samples: Samples, is_residual: bool = False) -> None:
    low, high = (-RESIDUAL_RANGE, RESIDUAL_RANGE) if is_residual else (0, 255)
    axes.imshow(
        samples, "gray", vmin=low, vmax=high, extent=(0, samples.shape[1], samples.shape[0], 0), interpolation="nearest"
    )
    axes.set(title=title, xticks=[], yticks=[])


def _stages(examples: Examples, example: Example) -> Figure:
    unit = example.unit
    figure, (original, prediction, residual, levels, reconstruction) = panels(
        5, 0.5 + 1.8 * min(1.5, unit["height"] / unit["width"])
    )
    _show(original, "original", examples.block(example, "coded"))
    _show(prediction, "prediction", examples.block(example, "prediction"))
    _show(residual, "residual", examples.residual(example), is_residual=True)
    corner, signs = np.sign(unit["levels"]["Y"]), np.zeros((unit["height"], unit["width"]))
    signs[: corner.shape[0], : corner.shape[1]] = corner
    levels.imshow(signs, "RdBu_r", vmin=-1.4, vmax=1.4, interpolation="nearest")
    levels.set(title="levels (white is 0)", xticks=[], yticks=[])
    _show(reconstruction, "reconstruction", examples.block(example, "undeblocked"))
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
