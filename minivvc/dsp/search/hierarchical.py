"""One level of the lookahead's hierarchical motion estimation, in tiles of 16x16 samples."""

import numpy as np

from minivvc.dsp.border import BORDER
from minivvc.dsp.interpolation import Window, interpolate
from minivvc.dsp.search.vectors import Target, add_start, measured, refine, search_whole
from minivvc.jit.compiler import kernel
from minivvc.jit.lanes import LANES, load, scratch, short_scratch, store, wide
from minivvc.jit.memory import Matrices, Plane
from minivvc.standard.interpolation import PRECISION
from minivvc.standard.unit import Block

TILE = 16
REACH = 16  # in samples
EVERYWHERE = np.array([(4 * x, 4 * y) for y in range(-REACH, REACH, 2) for x in range(-REACH, REACH, 2)], np.int32)
MOST_STARTS = 16
GOOD_MATCH = 4  # a mean absolute difference, at 8 bits
SMOOTHNESS = 3.0  # what a bit of difference from the neighbours' vectors costs, in SAD at 8 bits


@kernel
def search_level(
    current: Plane, other: Plane, coarser: Matrices, hint: Matrices, precise: bool, depth: int, field: Matrices
) -> None:
    """Fill `field[row, column]` with vectors in quarter samples. Both planes have a border.

    The search starts from the neighbours, from the `coarser` field of the picture at half the size, and from the
    `hint`; either may be empty. With no coarser field and no good match, it looks everywhere within REACH. Fractions
    are guessed, or if `precise`, measured.
    """
    original = scratch(TILE, TILE)
    shorts = short_scratch(TILE, TILE)
    starts = scratch(MOST_STARTS, 2)
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            block = Block(TILE * column, TILE * row, TILE, TILE)
            for y in range(TILE):
                for x in range(0, TILE, LANES):
                    samples = load(current, BORDER + block.y + y, BORDER + block.x + x)
                    store(original, y, x, samples)
                    store(shorts, y, x, samples)
            left, above = field[row, max(column - 1, 0)], field[max(row - 1, 0), column]
            guesses = (wide(left[0]), wide(left[1])), (wide(above[0]), wide(above[1]))
            target = Target(original, shorts, block, other, guesses, SMOOTHNESS * (1 << depth - 8), depth)

            count = add_start(starts, 0, 0, 0)
            for x, y in guesses:
                count = add_start(starts, count, x, y)
            for y in range(max(row - 1 >> 1, 0), min((row + 1 >> 1) + 1, coarser.shape[0])):
                for x in range(max(column - 1 >> 1, 0), min((column + 1 >> 1) + 1, coarser.shape[1])):
                    count = add_start(starts, count, 2 * coarser[y, x, 0], 2 * coarser[y, x, 1])
            for y in range(max(row - 1, 0), min(row + 2, hint.shape[0])):
                for x in range(max(column - 1, 0), min(column + 2, hint.shape[1])):
                    count = add_start(starts, count, wide(hint[y, x, 0]), wide(hint[y, x, 1]))
            best = search_whole(target, starts[:count], 0)
            if not coarser.size and best.cost > GOOD_MATCH * TILE * TILE << depth - 8:
                far = search_whole(target, EVERYWHERE, 1)
                best = far if far.cost < best.cost else best
            if precise:
                best = refine(target, measured(target, best.x, best.y, original, 8), original, 8, 1, 1)
            field[row, column, 0], field[row, column, 1] = best.x, best.y


@kernel
def subtract_moved(current: Plane, other: Plane, field: Matrices, plane: int, depth: int, out: Plane) -> None:
    """Subtract the current plane from the tiles of `other` that the motion field points at. `out` has no border."""
    half = 1 if plane else 0
    tile = scratch(TILE, TILE)
    side = TILE >> half
    bits = 2 + half
    shift = PRECISION - depth
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            left, top = side * column, side * row
            x, y = (left << bits) + field[row, column, 0], (top << bits) + field[row, column, 1]
            place = Block(BORDER + (x >> bits), BORDER + (y >> bits), side, side)
            interpolate(other, Window(place, 4 * (x & (1 << bits) - 1), 4 * (y & (1 << bits) - 1)), plane, depth, tile)
            for y in range(side):
                for x in range(0, side, LANES):
                    moved = (load(tile, y, x) + (1 << shift - 1)) >> shift
                    store(out, top + y, left + x, moved - load(current, BORDER + top + y, BORDER + left + x))
