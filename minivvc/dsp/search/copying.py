"""Moving samples between a stored picture, which has a border, and a CU's own arrays."""

from typing import Any

from numpy.typing import NDArray

from minivvc.dsp.border import BORDER
from minivvc.jit.compiler import kernel, routine
from minivvc.jit.lanes import LANES, load, repeat, store
from minivvc.jit.memory import Matrices, Matrix, Plane, Planes
from minivvc.jit.pairs import load_pairs, multiply_pairs, pair
from minivvc.standard.unit import Block


@routine
def copy(samples: Matrix, width: int, height: int, out: Matrix) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            store(out, y, x, load(samples, y, x))


@kernel
def extend(stored: Plane, width: int, height: int, right: int, bottom: int, before: int) -> None:
    """Repeat the edges of a plane's width x height samples: up to `right` and `bottom`, and `before` their start."""
    for y in range(BORDER - before, BORDER + bottom):
        row = stored[y]
        nearest = stored[min(max(y, BORDER), BORDER + height - 1)]
        row[BORDER - before : BORDER] = nearest[BORDER]
        row[BORDER + width : BORDER + right] = nearest[BORDER + width - 1]
        if not BORDER <= y < BORDER + height:
            inner, edge = row[BORDER:], nearest[BORDER:]
            for x in range(width):
                inner[x] = edge[x]


def fill(stored: Plane, samples: NDArray[Any], width: int, height: int, border: int = BORDER) -> None:
    """Put samples in a stored plane, and repeat their edges out to width x height, and so far beyond."""
    rows, columns = samples.shape
    stored[BORDER : BORDER + rows, BORDER : BORDER + columns] = samples
    extend(stored, columns, rows, width + border, height + border, border)


@kernel
def halve(stored: Plane, width: int, height: int, out: Plane) -> None:
    """Fill width x height samples of a stored plane with the means of 2x2 samples of another."""
    ones = pair(repeat(1), repeat(1))
    for y in range(height):
        for x in range(0, width, LANES):
            upper, lower = (
                load_pairs(stored, BORDER + 2 * y, BORDER + 2 * x),
                load_pairs(stored, BORDER + 2 * y + 1, BORDER + 2 * x),
            )
            store(out, BORDER + y, BORDER + x, (multiply_pairs(upper, ones) + multiply_pairs(lower, ones) + 2) >> 2)


@routine
def cut_out(planes: Planes, block: Block, out: Matrices) -> None:
    for plane in range(3):
        half = 1 if plane else 0
        left, top = (block.x >> half) + BORDER, (block.y >> half) + BORDER
        for y in range(block.height >> half):
            for x in range(0, block.width >> half, LANES):
                store(out[plane], y, x, load(planes[plane], top + y, left + x))


@routine
def paste(samples: Matrices, block: Block, planes: Planes) -> None:
    """Put a CU's samples in the picture."""
    for plane in range(3):
        half = 1 if plane else 0
        left, top = (block.x >> half) + BORDER, (block.y >> half) + BORDER
        width = block.width >> half
        for y in range(block.height >> half):
            if width < LANES:
                for x in range(width):
                    planes[plane, top + y, left + x] = samples[plane, y, x]
            else:
                for x in range(0, width, LANES):
                    store(planes[plane], top + y, left + x, load(samples[plane], y, x))
