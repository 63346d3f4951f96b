"""The figures that need no encode: the encoder's loop, and the geometry of the criterion."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

BLUE, ORANGE, GREEN = "#0072b2", "#e69f00", "#009e73"
Point = tuple[Any, ...]


def figures() -> dict[str, Figure]:
    return {"loop": _loop(), "criterion-cases": _cases(), "criterion-cross": _cross()}


def panels(count: int, height: float, width: float = 9.5) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def arrow(axes: Axes, start: Point, end: Point, colour: str = "black") -> None:
    axes.annotate(
        "", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "lw": 1.8, "shrinkA": 0, "shrinkB": 0}
    )


def _loop() -> Figure:
    figure, (axes,) = panels(1, 4.2)
    axes.set(xlim=(-0.5, 4.5), ylim=(2.6, -0.35))
    axes.axis("off")
    axes.add_patch(Rectangle((0.55, 0.62), 2.9, 1.92, color="#e4f1f9"))
    axes.text(0.62, 2.46, "A decoder does exactly this too.", color=BLUE, style="italic")
    boxes = {
        (0, 0): "a block of\nthe original",
        (1, 0): "subtract",
        (2, 0): "transform",
        (3, 0): "quantise",
        (4, 0): "CABAC:\nwrite the bits",
        (3, 1): "scale, and\ntransform back",
        (2, 1): "add",
        (1, 1): "predict:\nintra or inter",
        (2, 2): "deblock",
        (1, 2): "reference\npictures",
    }
    for (x, y), text in boxes.items():
        axes.add_patch(Rectangle((x - 0.3, y - 0.22), 0.6, 0.44, facecolor="white", edgecolor="black"))
        axes.text(x, y, text, ha="center", va="center")
    links = [
        (0, 0, 1, 0, ""),
        (1, 0, 2, 0, "residual"),
        (2, 0, 3, 0, "coefficients"),
        (3, 0, 4, 0, "levels"),
        (3, 0, 3, 1, "levels"),
        (3, 1, 2, 1, "residual"),
        (1, 1, 2, 1, "prediction"),
        (1, 1, 1, 0, "prediction"),
        (2, 1, 2, 2, "reconstruction"),
        (2, 2, 1, 2, ""),
        (1, 2, 1, 1, "inter"),
    ]
    for x, y, to_x, to_y, label in links:
        dx, dy = 0.3 * (to_x - x), 0.22 * (to_y - y)
        arrow(axes, (x + dx, y + dy), (to_x - dx, to_y - dy))
        place = ((x + to_x) / 2, y - 0.07) if dx else (x + 0.04, (y + to_y) / 2 + 0.03)
        axes.text(*place, label, ha="center" if dx else "left", fontsize=8.5)
    arrow(axes, (2, 1.38), (1.3, 1.16))
    axes.text(1.55, 1.39, "intra", fontsize=8.5)
    return figure


def _cases() -> Figure:
    """The 2-tap prediction is a broken line through the samples. An offset stays on one piece, or crosses a bend."""
    figure, all_axes = panels(3, 3.1)
    places, samples = [-1, 0, 1, 2], [1.0, 1.6, 3.4, 3.9]
    cases = ("shifted left: s = -1", 4, -8), ("aligned: s = 0", 4, 8), ("shifted right: s = +1", 12, 8)
    for axes, (title, phase, offset) in zip(all_axes, cases, strict=True):
        ends = np.array([phase, phase + offset]) / 16
        start, end = np.interp(ends, places, samples)
        axes.plot(places, samples, "o-", color="0.45")
        path = np.linspace(ends[0], ends[1])
        axes.plot(path, np.interp(path, places, samples), color=ORANGE, lw=5, solid_capstyle="butt")
        axes.plot(ends[0], start, "o", color=BLUE, markersize=9, label=f"base: i = {phase}")
        axes.plot(ends[1], end, "s", color=GREEN, markersize=8, label=f"moved by {offset}: j = {(phase + offset) % 16}")
        axes.hlines([start, end], ends, 1.7, "0.6", ":")
        arrow(axes, (1.7, start), (1.7, end))
        axes.text(1.76, (start + end) / 2, "dP", va="center")
        for x, name in zip((-0.5, 0.5, 1.5), ("g[n-1]", "g[n]", "g[n+1]"), strict=True):
            axes.text(x, 0.6, f"slope\n{name}", ha="center", va="center", color="0.35")
        axes.set_xticks(places, ["x[n-1]", "x[n]", "x[n+1]", "x[n+2]"])
        axes.set(title=title, yticks=[], ylim=(0.2, 5))
        axes.grid(axis="x", color="0.9")
        axes.legend(loc="upper left", frameon=False)
    return figure


def _cross(width: int = 16, height: int = 8) -> Figure:
    figure, (whole, cross) = panels(2, 2.9)
    for axes, title in (
        (whole, f"cross=false: {width} x {height} samples for each axis"),
        (cross, f"cross=true: {width} + {height} samples in all"),
    ):
        axes.set(title=title, xlim=(0, width), ylim=(height, 0), aspect=1, xticks=[], yticks=[])
        axes.hlines(range(height), 0, width, "0.6", lw=0.5)
        axes.vlines(range(width), 0, height, "0.6", lw=0.5)
    whole.add_patch(Rectangle((0, 0), width, height, color=GREEN, alpha=0.45, label="all four directions"))
    cross.add_patch(Rectangle((0, height // 2), width, 1, color=BLUE, alpha=0.6, label="left and right"))
    cross.add_patch(Rectangle((width // 2, 0), 1, height, color=ORANGE, alpha=0.7, label="up and down"))
    for axes in (whole, cross):
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return figure
