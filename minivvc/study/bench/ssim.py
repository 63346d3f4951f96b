"""SSIM with the Gaussian window of Wang et al. It gives scikit-image's figures, several times as fast."""

import numpy as np

from minivvc.common.frame import Frame, peak
from minivvc.jit.compiler import FloatMatrix, Floats, Plane, inline, kernel

WINDOW, SIGMA = 11, 1.5
MIDDLE = WINDOW // 2
_BELL = np.exp(-0.5 * (np.arange(WINDOW) - MIDDLE) ** 2 / SIGMA**2)
_TAPS = tuple(map(float, _BELL / _BELL.sum()))
X, Y, SQUARES, PRODUCT, MOMENTS = range(5)  # the local means that are needed: of x, y, x² + y² and xy


@inline
def _blur_down(recent: FloatMatrix, moment: int, top: int, out: Floats) -> None:
    """Blur down the columns. `recent` has the last WINDOW rows of each moment, each at its number modulo WINDOW."""
    first = moment * WINDOW
    middle = recent[first + (top + MIDDLE) % WINDOW]
    for x in range(len(out)):
        out[x] = _TAPS[MIDDLE] * middle[x]
    for tap in range(MIDDLE):
        above, below = recent[first + (top + tap) % WINDOW], recent[first + (top + WINDOW - 1 - tap) % WINDOW]
        weight = _TAPS[tap]
        for x in range(len(out)):
            out[x] += weight * (above[x] + below[x])


@inline
def _blur_across(row: Floats, out: Floats) -> None:
    for x in range(len(row) - WINDOW + 1):
        total = _TAPS[MIDDLE] * row[np.uint64(x + MIDDLE)]  # unsigned, so that no time goes on negative indices
        for tap in range(MIDDLE):
            total += _TAPS[tap] * (row[np.uint64(x + tap)] + row[np.uint64(x + WINDOW - 1 - tap)])
        out[x] = total


@kernel
def _add_up(first: Plane, second: Plane, white: float, recent: FloatMatrix, means: FloatMatrix) -> None:
    """Add up the SSIM index over every place where the window fits.

    `means` has a row for each moment, a spare, and the sums.
    """
    height, width = first.shape
    c1, c2 = (0.01 * white) ** 2, (0.03 * white) ** 2
    spare, sums = means[MOMENTS], means[MOMENTS + 1]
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
                sums[x] += (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))


def ssim(original: Frame, decoded: Frame, bit_depth: int) -> list[float]:
    """Return the SSIM of each plane."""
    scores = []
    for pair in zip(original, decoded, strict=True):
        first, second = (np.array(plane, np.int16, order="C") for plane in pair)
        recent, means = (np.zeros((rows, first.shape[1])) for rows in (MOMENTS * WINDOW, MOMENTS + 2))
        _add_up(first, second, float(peak(bit_depth)), recent, means)
        scores.append(float(means[-1].sum() / np.prod(np.subtract(first.shape, WINDOW - 1))))
    return scores
