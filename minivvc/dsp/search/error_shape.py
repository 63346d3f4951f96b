"""What a block's prediction error looks like. Early termination guesses from this which further search would pay."""

from math import log2
from typing import Annotated

from minivvc.dsp.tiles import load_tile
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, Lanes, Tile, add_up, repeat, transpose
from minivvc.jit.memory import Matrix

Shape = Annotated[tuple[float, ...], 7]


@inline
def _along_columns(original: Tile, prediction: Tile) -> tuple[Lanes, Lanes]:
    """Sum the prediction's squared vertical gradient, and the gradient's product with the error."""
    squares = products = repeat(0)
    for y in range(1, LANES - 1):
        gradient = prediction[y + 1] - prediction[y - 1]
        squares += gradient * gradient
        products += gradient * (original[y] - prediction[y])
    return squares, products


@inline
def _energies(original: Tile, prediction: Tile) -> tuple[int, int]:
    """Return a tile's squared error, and the original's squared distance from its own mean."""
    errors = sums = squares = repeat(0)
    for y in range(LANES):
        errors += (original[y] - prediction[y]) * (original[y] - prediction[y])
        sums += original[y]
        squares += original[y] * original[y]
    return add_up(errors), add_up(squares) - add_up(sums) ** 2 // LANES**2


@routine
def error_shape(original: Matrix, prediction: Matrix, lagrangian: float) -> Shape:
    """Measure a luma block in 8x8 tiles.

    The first five results are energies, each as log2 of the bits that it is worth:
    the squared error of the whole block, that of its worst tile, the part of it that a small shift would remove (by the
    Lucas-Kanade estimate), the prediction's squared gradients, and the original's variance within its tiles.
    The last two say, from 0 to 1, how unevenly the error lies between top and bottom, and between left and right.
    """
    height, width = original.shape
    total = worst = top = left = detail = 0
    squares_x = squares_y = products_x = products_y = repeat(0)
    for y in range(0, height, LANES):
        for x in range(0, width, LANES):
            source, predicted = load_tile(original, y, x), load_tile(prediction, y, x)
            error, variation = _energies(source, predicted)
            total += error
            worst = max(worst, error)
            top += error if 2 * y < height else 0
            left += error if 2 * x < width else 0
            detail += variation
            squares, products = _along_columns(source, predicted)
            squares_y += squares
            products_y += products
            squares, products = _along_columns(transpose(source), transpose(predicted))
            squares_x += squares
            products_x += products
    gradient_x, gradient_y = add_up(squares_x) + 1.0, add_up(squares_y) + 1.0
    shiftable = float(add_up(products_x)) ** 2 / gradient_x + float(add_up(products_y)) ** 2 / gradient_y
    return (
        log2(total / lagrangian + 1),
        log2(worst / lagrangian + 1),
        log2(shiftable / lagrangian + 1),
        log2((gradient_x + gradient_y) / lagrangian + 1),
        log2(detail / lagrangian + 1),
        abs(2 * top - total) / (total + 1) if height > LANES else 0.0,
        abs(2 * left - total) / (total + 1) if width > LANES else 0.0,
    )
