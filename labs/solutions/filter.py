"""The interpolation filter, DCT-IF."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]


def interpolate(plane: Array, block: tuple[int, int, int, int], vector: tuple[int, int], filters: Array) -> Array:
    """Predict a block of 8-bit luma, at 14 bits. The vector counts sixteenths, and `filters[phase]` has eight taps."""
    left, top, width, height = block
    whole_x, phase_x = divmod(vector[0], 16)
    whole_y, phase_y = divmod(vector[1], 16)

    rows = np.zeros((height + 7, width), np.int64)  # the second pass needs three more above, and four more below
    for y in range(height + 7):
        for x in range(width):
            for tap in range(8):
                rows[y, x] += filters[phase_x, tap] * sample(plane, left + whole_x + x + tap - 3, top + whole_y + y - 3)

    result = np.zeros((height, width), np.int64)
    for y in range(height):
        result[y] = (filters[phase_y] @ rows[y : y + 8]) >> 6
    return result


def sample(plane: Array, x: int, y: int) -> int:
    """Return a sample. Beyond its edges, a plane repeats its last samples."""
    rows, columns = plane.shape
    return int(plane[min(max(y, 0), rows - 1), min(max(x, 0), columns - 1)])
