"""Where each 16x16 block of one source picture is in another, for the look-ahead."""

from minivvc.encoder.kernels.vectors import NOTHING, Target, descend, fine_cost, guess_fraction, refine, try_whole
from minivvc.jit.compiler import Matrices, Plane, kernel
from minivvc.jit.lanes import LANES, load, scratch, store, wide
from minivvc.standard.border import BORDER
from minivvc.standard.interpolation import PRECISION, Window, interpolate
from minivvc.standard.unit import Block

TILE = 16
WHOLE, GUESSED, MEASURED = range(3)
GOOD_MATCH = 4  # a mean absolute difference, at 8 bits
SMOOTHNESS = 3.0  # what a bit of difference from the neighbours' vectors costs, in SAD at 8 bits


@kernel
def track(
    current: Plane, other: Plane, coarser: Matrices, hint: Matrices, reach: int, care: int, depth: int, field: Matrices
) -> None:
    """Fill `field[row, column]` with vectors in quarter samples. Both planes have a border.

    The search starts from the neighbours, from the `coarser` field of the picture at half the size, and from the
    `hint`; either may be empty. If that leads to no good match, it looks everywhere within `reach` samples. `care`
    says how it then finds the fractions.
    """
    original, (rows, columns, _) = scratch(TILE, TILE), field.shape
    for row in range(rows):
        for column in range(columns):
            block = Block(TILE * column, TILE * row, TILE, TILE)
            for y in range(TILE):
                for x in range(0, TILE, LANES):
                    store(original, y, x, load(current, BORDER + block.y + y, BORDER + block.x + x))
            left, above = field[row, max(column - 1, 0)], field[max(row - 1, 0), column]
            guesses = (wide(left[0]), wide(left[1])), (wide(above[0]), wide(above[1]))
            target = Target(original, block, other, guesses, SMOOTHNESS * (1 << depth - 8), depth)
            best = try_whole(target, 0, 0, (NOTHING, 0, 0))
            for x, y in guesses:
                best = try_whole(target, x, y, best)
            for y in range(max(row - 1 >> 1, 0), min((row + 1 >> 1) + 1, coarser.shape[0])):
                for x in range(max(column - 1 >> 1, 0), min((column + 1 >> 1) + 1, coarser.shape[1])):
                    best = try_whole(target, 2 * coarser[y, x, 0], 2 * coarser[y, x, 1], best)
            for y in range(max(row - 1, 0), min(row + 2, hint.shape[0])):
                for x in range(max(column - 1, 0), min(column + 2, hint.shape[1])):
                    best = try_whole(target, wide(hint[y, x, 0]), wide(hint[y, x, 1]), best)
            best = descend(target, best, 1)
            if reach and best[0] > GOOD_MATCH * TILE * TILE << depth - 8:
                for y in range(-reach, reach, 2):
                    for x in range(-reach, reach, 2):
                        best = try_whole(target, 4 * x, 4 * y, best)
                best = descend(target, best, 1)
            _, x, y = best
            if care >= GUESSED:
                x, y = guess_fraction(target, x, y)
            if care >= MEASURED:
                _, x, y = refine(target, (fine_cost(target, x, y, original, 8), x, y), original, 8, 1, 1)
            field[row, column, 0], field[row, column, 1] = x, y


@kernel
def compensate(other: Plane, field: Matrices, plane: int, depth: int, out: Plane) -> None:
    """Rebuild a plane from the tiles of `other` that the field points at. `out` has no border."""
    half, tile = 1 if plane else 0, scratch(TILE, TILE)
    side, bits, shift = TILE >> half, 2 + half, PRECISION - depth
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            x, y = (side * column << bits) + field[row, column, 0], (side * row << bits) + field[row, column, 1]
            place = Block(BORDER + (x >> bits), BORDER + (y >> bits), side, side)
            interpolate(other, Window(place, 4 * (x & (1 << bits) - 1), 4 * (y & (1 << bits) - 1)), plane, depth, tile)
            for y in range(side):
                for x in range(0, side, LANES):
                    store(out, side * row + y, side * column + x, (load(tile, y, x) + (1 << shift - 1)) >> shift)
