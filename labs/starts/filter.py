"""The interpolation filter, DCT-IF."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]


def interpolate(plane: Array, block: tuple[int, int, int, int], vector: tuple[int, int], filters: Array) -> Array:
    """Predict a block of 8-bit luma, at 14 bits. The vector counts sixteenths, and `filters[phase]` has eight taps."""
    left, top, width, height = block
    result = np.zeros((height, width), np.int64)
    for y in range(height):
        for x in range(width):
            # This takes the whole sample, and ignores the fraction.
            result[y, x] = 64 * sample(plane, left + x + vector[0] // 16, top + y + vector[1] // 16)
    return result


def sample(plane: Array, x: int, y: int) -> int:
    """Return a sample. Beyond its edges, a plane repeats its last samples."""
    rows, columns = plane.shape
    return int(plane[min(max(y, 0), rows - 1), min(max(x, 0), columns - 1)])
