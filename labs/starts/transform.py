"""From levels back to a residual, exactly as a decoder does it."""

import numpy as np
from numpy.typing import NDArray

LEVEL_SCALE = (40, 45, 51, 57, 64, 72)
Array = NDArray[np.int64]


def decode_residual(levels: Array, qp: int, waves: Array) -> Array:
    """Return the residual of a square block. `waves[frequency, position]` is the DCT matrix of the same size."""
    return np.zeros_like(levels)
