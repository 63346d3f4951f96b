"""SSIM with the Gaussian window of Wang et al. It gives scikit-image's figures, several times as fast."""

import numpy as np

from minivvc.frame import Frame, peak
from minivvc.jit.compiler import FloatMatrix, Floats, Plane, inline, kernel

WINDOW, SIGMA = 11, 1.5
_BELL = np.exp(-0.5 * (np.arange(WINDOW) - WINDOW // 2) ** 2 / SIGMA**2)
_TAPS = tuple(map(float, _BELL / _BELL.sum()))
X, Y, SQUARES, PRODUCT, MOMENTS = range(5)  # the local means that are needed: of x, y, x² + y² and xy


@inline
def _blur_down(recent: FloatMatrix, moment: int, top: int, out: Floats) -> None:
    """`recent` has the last WINDOW rows of each moment, each at its number modulo WINDOW."""
    out[:] = 0.0
    for tap in range(WINDOW):
        row, weight = recent[moment * WINDOW + (top + tap) % WINDOW], _TAPS[tap]
        for x in range(len(out)):
            out[x] += weight * row[x]


@inline
def _blur_across(row: Floats, out: Floats) -> None:
    for x in range(len(row) - WINDOW + 1):
        total = 0.0
        for tap in range(WINDOW):
            total += _TAPS[tap] * row[np.uint64(x + tap)]  # unsigned, so that no time goes on negative indices
        out[x] = total


@kernel
def _mean_index(first: Plane, second: Plane, white: float, recent: FloatMatrix, means: FloatMatrix) -> float:
    """Over every place where the window fits. `means` has a row for each moment, and a spare."""
    height, width = first.shape
    c1, c2, total, spare = (0.01 * white) ** 2, (0.03 * white) ** 2, 0.0, means[MOMENTS]
    for y in range(height):
        slot = y % WINDOW
        for x in range(width):
            a, b = float(first[y, x]), float(second[y, x])
            recent[X * WINDOW + slot, x] = a
            recent[Y * WINDOW + slot, x] = b
            recent[SQUARES * WINDOW + slot, x] = a * a + b * b
            recent[PRODUCT * WINDOW + slot, x] = a * b
        if y >= WINDOW - 1:
            for moment in range(MOMENTS):
                _blur_down(recent, moment, y + 1 - WINDOW, spare)
                _blur_across(spare, means[moment])
            for x in range(width - WINDOW + 1):
                product, squares = means[X, x] * means[Y, x], means[X, x] ** 2 + means[Y, x] ** 2
                covariance, variances = means[PRODUCT, x] - product, means[SQUARES, x] - squares
                total += (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))
    return float(total / ((height - WINDOW + 1) * (width - WINDOW + 1)))


def ssim(original: Frame, decoded: Frame, bit_depth: int) -> list[float]:
    """For each plane."""
    scores = []
    for pair in zip(original, decoded, strict=True):
        first, second = (np.array(plane, np.int16, order="C") for plane in pair)
        recent, means = (np.empty((rows, first.shape[1])) for rows in (MOMENTS * WINDOW, MOMENTS + 1))
        scores.append(_mean_index(first, second, float(peak(bit_depth)), recent, means))
    return scores
