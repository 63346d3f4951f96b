"""Motion compensation: fetch a block from between the samples of a reference picture, and mix two such blocks.

The interpolation filters are derived from the DCT, and so are called DCT-IF. A filter runs along the rows and then
down the columns. Its result keeps 14 bits, so that two predictions can be mixed and then rounded only once.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from minivvc.common.errors import UsageError
from minivvc.standard import checks
from minivvc.standard.filters import CHROMA_TAPS, LUMA_TAPS
from minivvc.standard.integers import Array, Plane, clip_samples, shift_and_round
from minivvc.standard.motion import BCW_WEIGHTS

PRECISION = 14  # the bits of an interpolated sample


def interpolate(
    plane: ArrayLike, block: Sequence[int], vector: Sequence[int] = (0, 0), *, chroma: bool = False, bit_depth: int = 8
) -> Array:
    """Predict a block from the place in a reference plane that a motion vector points at (H.266 8.5.6.3).

    `block` is (x, y, width, height), and `vector` is (x, y) in sixteenths of a luma sample. A chroma plane has half as
    many samples each way, so there the same vector counts 32nds. Beyond its edges, the plane repeats its last samples.

    The result has the shape (height, width) and 14 bits, so an 8-bit sample comes out 64 times as large.
    `round_to_samples` and `weighted_average` bring it back to samples.

    >>> from minivvc.standard import interpolate
    >>> edge = [[0, 0, 0, 0, 100, 100, 100, 100]]
    >>> interpolate(edge, block=(1, 0, 5, 1), vector=(8, 0)) / 64  # half a sample to the right
    array([[  4.6875, -12.5   ,  50.    , 112.5   ,  95.3125]])
    """
    bit_depth = checks.bit_depth(bit_depth)
    plane = checks.plane(plane, bit_depth)
    x, y, width, height = checks.block(block)
    vector_x, vector_y = checks.vector(vector)

    phases, taps = (CHROMA_TAPS if chroma else LUMA_TAPS).shape
    whole_x, phase_x = divmod(vector_x, phases)
    whole_y, phase_y = divmod(vector_y, phases)
    before = taps // 2 - 1  # the filter starts so many samples before the position
    area = cut_out(plane, x + whole_x - before, y + whole_y - before, width + taps - 1, height + taps - 1)
    rows = (area @ _filter_matrix(width, phase_x, chroma).T) >> (bit_depth - 8)
    return (_filter_matrix(height, phase_y, chroma) @ rows) >> 6


@lru_cache(256)
def _filter_matrix(length: int, phase: int, chroma: bool) -> Array:
    """Write a filter as a matrix. Row n makes output n, so it has the taps at inputs n, n + 1, and so on."""
    taps = (CHROMA_TAPS if chroma else LUMA_TAPS)[phase]
    matrix = np.zeros((length, length + len(taps) - 1), np.int64)
    for n in range(length):
        matrix[n, n : n + len(taps)] = taps
    return matrix


def cut_out(plane: Plane, x: int, y: int, width: int, height: int) -> Array:
    """Copy a rectangle of a plane. A position outside the plane takes the nearest sample inside (8.5.6.3.2)."""
    rows = plane.take(np.arange(y, y + height), axis=0, mode="clip")
    return rows.take(np.arange(x, x + width), axis=1, mode="clip").astype(np.int64)


def round_to_samples(prediction: ArrayLike, *, bit_depth: int = 8) -> Array:
    """Round one 14-bit prediction from `interpolate` to samples. This is uni-prediction (H.266 8.5.6.6.2).

    The result has the same shape, (height, width), and is clipped to the range of a sample.

    >>> from minivvc.standard import interpolate, round_to_samples
    >>> edge = [[0, 0, 0, 0, 100, 100, 100, 100]]
    >>> round_to_samples(interpolate(edge, block=(1, 0, 5, 1), vector=(8, 0)))
    array([[  5,   0,  50, 113,  95]])
    """
    bit_depth = checks.bit_depth(bit_depth)
    prediction = checks.matrix("the prediction", prediction)
    return clip_samples(shift_and_round(prediction, PRECISION - bit_depth), bit_depth)


def weighted_average(first: ArrayLike, second: ArrayLike, weight: int = 4, *, bit_depth: int = 8) -> Array:
    """Mix two 14-bit predictions from `interpolate`, and round to samples. This is bi-prediction (H.266 8.5.6.6.2).

    Both have the shape (height, width), and so has the result. The second gets `weight` eighths, and the first gets the
    rest. Bi-prediction with CU-level weights (BCW) allows the weights -2, 3, 4, 5 and 10.

    >>> from minivvc.standard import interpolate, weighted_average
    >>> dark = interpolate([[40]], block=(0, 0, 2, 1))
    >>> bright = interpolate([[120]], block=(0, 0, 2, 1))
    >>> weighted_average(dark, bright, weight=5)  # 3/8 of 40 and 5/8 of 120
    array([[90, 90]])
    """
    bit_depth = checks.bit_depth(bit_depth)
    weight = checks.one_of("the weight", weight, BCW_WEIGHTS)
    first = checks.matrix("the first prediction", first)
    second = checks.matrix("the second prediction", second)
    if first.shape != second.shape:
        raise UsageError(f"the two predictions must have the same shape, not {first.shape} and {second.shape}")

    eighths = (8 - weight) * first + weight * second
    return clip_samples(shift_and_round(eighths, PRECISION - bit_depth + 3), bit_depth)
