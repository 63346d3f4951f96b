"""From levels back to a residual, exactly as a decoder does it."""

import numpy as np
from numpy.typing import NDArray

LEVEL_SCALE = (40, 45, 51, 57, 64, 72)
Array = NDArray[np.int64]


def decode_residual(levels: Array, qp: int, waves: Array) -> Array:
    """Return the residual of a square block. `waves[frequency, position]` is the DCT matrix of the same size."""
    size_bits = len(levels).bit_length() - 1
    factor = 16 * LEVEL_SCALE[qp % 6] << (qp // 6)
    coefficients = scaled_down(levels * factor, size_bits + 3)
    columns = scaled_down(waves.T @ coefficients, 7)
    return scaled_down(columns @ waves, 12)


def scaled_down(values: Array, shift: int) -> Array:
    return np.asarray(np.clip((values + (1 << (shift - 1))) >> shift, -32768, 32767))
