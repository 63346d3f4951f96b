"""The interpolation filters (DCT-IF, H.266 8.5.6.3.2 and 8.5.6.3.4): for each phase, taps that sum to 64."""

import numpy as np
from numpy.typing import NDArray


def _with_mirror_images(first_half: list[list[int]]) -> NDArray[np.int32]:
    """Positions past one half use the taps of the matching position before it, reversed."""
    return np.array(first_half + [taps[::-1] for taps in first_half[-2:0:-1]], np.int32)


# fmt: off
LUMA_TAPS = _with_mirror_images([  # 1/16 sample
    [0, 0, 0, 64, 0, 0, 0, 0], [0, 1, -3, 63, 4, -2, 1, 0], [-1, 2, -5, 62, 8, -3, 1, 0],
    [-1, 3, -8, 60, 13, -4, 1, 0], [-1, 4, -10, 58, 17, -5, 1, 0], [-1, 4, -11, 52, 26, -8, 3, -1],
    [-1, 3, -9, 47, 31, -10, 4, -1], [-1, 4, -11, 45, 34, -10, 4, -1], [-1, 4, -11, 40, 40, -11, 4, -1],
])
CHROMA_TAPS = _with_mirror_images([  # 1/32 sample; also the cubic filter of intra angles
    [0, 64, 0, 0], [-1, 63, 2, 0], [-2, 62, 4, 0], [-2, 60, 7, -1], [-2, 58, 10, -2], [-3, 57, 12, -2],
    [-4, 56, 14, -2], [-4, 55, 15, -2], [-4, 54, 16, -2], [-5, 53, 18, -2], [-6, 52, 20, -2], [-6, 49, 24, -3],
    [-6, 46, 28, -4], [-5, 44, 29, -4], [-4, 42, 30, -4], [-4, 39, 33, -4], [-4, 36, 36, -4],
])
# fmt: on
MOST_TAPS = LUMA_TAPS.shape[1]
