"""The integer DCT-II (H.266 8.7.4), which rewrites a block as a sum of cosine waves.

A transform is two matrix products, one for the rows and one for the columns. It gathers a residual's energy
in a few low frequencies. Of a 64-point transform only the lowest 32 frequencies are kept.
"""

import numpy as np
from numpy.typing import ArrayLike

from minivvc.standard import checks
from minivvc.standard.integers import Array, clip_to_16_bits, log2, shift_and_round

MAX_FREQUENCIES = 32

# The standard's roundings of 64 sqrt(2) cos(k pi / 128), grouped by how often k can be halved.
# fmt: off
_COSINES = {
    1: [91, 90, 90, 90, 88, 87, 86, 84, 83, 81, 79, 77, 73, 71, 69, 65,
        62, 59, 56, 52, 48, 44, 41, 37, 33, 28, 24, 20, 15, 11, 7, 2],
    2: [90, 90, 88, 85, 82, 78, 73, 67, 61, 54, 46, 38, 31, 22, 13, 4],
    4: [90, 87, 80, 70, 57, 43, 25, 9], 8: [89, 75, 50, 18], 16: [83, 36], 32: [64],
}
# fmt: on


def _matrix(size: int) -> Array:
    """Unfold the table's quarter of a cosine to a whole period, and sample that at each frequency."""
    quarter = np.zeros(65, np.int64)
    for start, values in _COSINES.items():
        quarter[start : 64 : 2 * start] = values
    half = np.concatenate([quarter[:-1], -quarter[:0:-1]])
    cosine = np.concatenate([half, -half])
    frequency, position = np.indices((size, size))
    return np.where(frequency == 0, 64, cosine[frequency * (2 * position + 1) * (64 // size) % 256])


_MATRICES = {size: _matrix(size) for size in checks.TRANSFORM_SIDES}


def dct_matrix(size: int) -> Array:
    """Return the waves of a transform of 4, 8, 16, 32 or 64 points, as an array [frequency, position].

    Its shape is (size, size). It is close to the orthonormal DCT-II, multiplied by 64 x sqrt(size).

    >>> from minivvc.standard import dct_matrix
    >>> dct_matrix(4)
    array([[ 64,  64,  64,  64],
           [ 83,  36, -36, -83],
           [ 64, -64, -64,  64],
           [ 36, -83,  83, -36]])
    """
    return _MATRICES[checks.one_of("the size", size, checks.TRANSFORM_SIDES)].copy()


def forward_transform(residual: ArrayLike, *, bit_depth: int = 8) -> Array:
    """Turn a block of differences between samples into coefficients, which say how strong each wave is.

    The residual's sides are 4, 8, 16, 32 or 64. The result has the same shape, with the mean (DC) at [0, 0] and higher
    frequencies further right and down. At 8 bits, DC is 128 times the mean. In general, the coefficients are
    2 ** (15 - bit_depth) / sqrt(width x height) times those of an orthonormal DCT.

    The standard fixes only the inverse. This is the usual counterpart, which keeps every stage within 16 bits.

    >>> from minivvc.standard import forward_transform
    >>> forward_transform([[10, 10, 0, 0]] * 4)
    array([[ 640,  595,    0, -235],
           [   0,    0,    0,    0],
           [   0,    0,    0,    0],
           [   0,    0,    0,    0]])
    """
    bit_depth = checks.bit_depth(bit_depth)
    residual = checks.residual(residual, bit_depth)

    height, width = residual.shape
    rows = _scaled_down(residual @ _MATRICES[width].T, log2(width) + bit_depth - 9)
    coefficients = _scaled_down(_MATRICES[height] @ rows, log2(height) + 6)
    return _without_high_frequencies(coefficients)


def inverse_transform(coefficients: ArrayLike, *, bit_depth: int = 8) -> Array:
    """Add up the waves, which turns coefficients back into a residual of the same shape (H.266 8.7.4.1).

    The coefficients are in the units of `forward_transform`, and the residual is in sample values.

    >>> from minivvc.standard import forward_transform, inverse_transform
    >>> inverse_transform(forward_transform([[10, 10, 0, 0]] * 4))[0]
    array([10, 10,  0,  0])
    """
    bit_depth = checks.bit_depth(bit_depth)
    coefficients = checks.transform_block("the coefficients", coefficients)

    height, width = coefficients.shape
    columns = _scaled_down(_MATRICES[height].T @ _without_high_frequencies(coefficients), 7)
    return _scaled_down(columns @ _MATRICES[width], 20 - bit_depth)


def _scaled_down(values: Array, shift: int) -> Array:
    return clip_to_16_bits(shift_and_round(values, shift))


def _without_high_frequencies(coefficients: Array) -> Array:
    kept = np.zeros_like(coefficients)
    kept[:MAX_FREQUENCIES, :MAX_FREQUENCIES] = coefficients[:MAX_FREQUENCIES, :MAX_FREQUENCIES]
    return kept
