"""The lookahead's loops over whole planes, which it sees as cells of 8x8 samples."""

from minivvc.jit.compiler import kernel
from minivvc.jit.lanes import LANES, add_up, clamp, load, repeat, store
from minivvc.jit.memory import Matrices, Matrix, Plane

CELL = LANES
ONE = 256  # of a weight
FINENESS = 4  # a difference less its mean counts in quarters


@kernel
def sum_cells(samples: Plane, border: int, sums: Matrices) -> None:
    """Fill `sums[0]` with the sum of each cell's samples, and `sums[1]` with the sum of their squares."""
    for row in range(sums.shape[1]):
        for column in range(sums.shape[2]):
            total = squares = repeat(0)
            for y in range(CELL):
                values = load(samples, border + CELL * row + y, border + CELL * column)
                total += values
                squares += values * values
            sums[0, row, column] = add_up(total)
            sums[1, row, column] = add_up(squares)


@kernel
def add_pulls(differences: Plane, means: Matrix, trusts: Matrix, limit: float, pulls: Matrix, weights: Matrix) -> None:
    """Add each difference, less its cell's mean, to a weighted sum.

    Its weight is trust x (1 - (difference / limit) ** 2) ** 2, and nothing beyond the limit: Tukey's biweight.
    `trusts` has a value for each column, and a row for every few.
    """
    height, width = differences.shape
    scale = round(ONE * ONE / (FINENESS * limit))
    for y in range(height):
        trust_row = y * len(trusts) // height
        for x in range(0, width, CELL):
            difference = load(differences, y, x) * FINENESS - means[y // CELL, x // CELL]
            share = clamp(abs(difference) * scale >> 8, 0, ONE)
            closeness = ONE - (share * share >> 8)
            weight = (closeness * closeness >> 8) * load(trusts, trust_row, x) >> 8
            store(pulls, y, x, load(pulls, y, x) + weight * difference)
            store(weights, y, x, load(weights, y, x) + weight)
