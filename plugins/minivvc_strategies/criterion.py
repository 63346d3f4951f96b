"""The paper's criterion: will an offset move the prediction toward the original?

With a 2-tap filter H[i] = (64 - 4i, 4i) in place of the 8-tap one, an offset changes the prediction by dP,
a multiple of the reference's gradient g. If e is the base's residual, the new squared error is
|e|^2 - 2 <e, dP> + |dP|^2, which cannot be smaller unless <e, dP> is positive.

This follows the paper's equations where its printed Algorithm 1 departs from them.
"""

from __future__ import annotations

from math import nan

import numpy as np
from numpy.typing import NDArray

from minivvc.strategy import MARGIN, Base, Direction, MmvdSearch, compiled

Samples = NDArray[np.int32]
Window = NDArray[np.int16]
ListMotion = tuple[int, int, int, int]  # weight, vector x and y, and the offset of the rightward candidate

_RIGHT = Direction.RIGHT


class Criterion:
    """The test for one block.

    cross: use the middle row for horizontal offsets and the middle column for vertical ones, not the whole block.
    symmetric: where one of +d and -d is aligned and the other shifted, negate the aligned response.
    simd: use a vectorised dot product. The result is the same.
    """

    __slots__ = ("_base", "_block", "_options", "_responses", "_step", "_windows")

    def __init__(
        self, block: MmvdSearch, *, cross: bool = True, symmetric: bool = True, simd: bool = True
    ) -> None:
        self._block, self._options = block, (cross, symmetric, simd)
        self._base: Base | None = None

    def skips(self, base: Base, step: int, direction: int) -> bool:
        """Whether -<e, dP> >= 0. An offset beyond the neighbouring sample gets no verdict, and is not skipped."""
        response = self.response(base, step, direction)
        if response <= 0:
            self._block.note(base, step, direction, response)
            return True
        return False

    def response(self, base: Base, step: int, direction: int) -> float:
        """<e, dP> in squared sample values, or NaN where the paper defines none."""
        if base is not self._base:
            first, second = base.references
            self._windows = (second if first is None else first), (first if second is None else second)
            self._base, self._step = base, -1
        if step != self._step:  # one call serves the step's four directions
            block, (l0, l1, _), (weight0, weight1) = self._block, base.motion, base.weights
            offset0, offset1 = block.offsets(base, step, _RIGHT)
            lists = (weight0, l0.x, l0.y, offset0.x), (weight1, l1.x, l1.y, offset1.x)
            self._responses = _responses(
                block.original, base.prediction, *self._windows, lists, self._options
            )
            self._step = step
        return self._responses[direction]


@compiled
def _responses(
    original: Samples,
    prediction: Samples,
    window0: Window,
    window1: Window,
    lists: tuple[ListMotion, ListMotion],
    options: tuple[bool, bool, bool],
) -> tuple[float, float, float, float]:
    """<e, dP> for right, left, down and up. The vertical case is the horizontal one, transposed."""
    right = left = down = up = 0.0
    buffers = np.empty((2, len(original)), np.int32)
    for window, (weight, x, y, offset) in ((window0, lists[0]), (window1, lists[1])):
        if weight:
            plus, minus = _along_rows(
                original, prediction, window, (x & 15, y & 15, offset), options, buffers
            )
            right, left = right + weight * plus, left + weight * minus
            plus, minus = _along_rows(
                original.T, prediction.T, window.T, (y & 15, x & 15, offset), options, buffers
            )
            down, up = down + weight * plus, up + weight * minus
    unit = 8 * 64 * 64  # of the weights, and of the filters along and across
    return right / unit, left / unit, down / unit, up / unit


@compiled
def _along_rows(
    original: Samples,
    prediction: Samples,
    window: Window,
    phases: tuple[int, int, int],
    options: tuple[bool, bool, bool],
    buffers: Samples,
) -> tuple[float, float]:
    """One list's responses to the offsets +d and -d, from the phase i along the rows and the phase across them."""
    i, across, d = phases
    cross, symmetric, simd = options
    size = len(original)
    rows = range(size // 2, size // 2 + 1) if cross else range(size)
    residual, change = buffers[0], buffers[1]
    aligned_plus, aligned_minus = 0 <= i + d < 16, 0 <= i - d < 16
    plus = minus = 0.0
    for sign in (1, -1):
        s, j = divmod(i + sign * d, 16)
        if abs(s) > 1:
            plus, minus = (nan, minus) if sign == 1 else (plus, nan)
        elif not (symmetric and s != 0 and (aligned_plus or aligned_minus)):
            # 64 dP[n] = a g[n + first] + b g[n + first + 1]
            if s == 0:
                first, a, b = 0, 4 * (j - i), 0
            elif s == 1:
                first, a, b = 0, 64 - 4 * i, 4 * j
            else:
                first, a, b = -1, 4 * j - 64, -4 * i
            total = 0.0
            for row in rows:
                upper, lower = (
                    window[MARGIN + row, MARGIN + first :],
                    window[MARGIN + row + 1, MARGIN + first :],
                )
                here = (64 - 4 * across) * int(upper[0]) + 4 * across * int(lower[0])
                following = (64 - 4 * across) * int(upper[1]) + 4 * across * int(lower[1])
                for n in range(size):
                    beyond = (64 - 4 * across) * int(upper[n + 2]) + 4 * across * int(lower[n + 2])
                    change[n] = a * (following - here) + b * (beyond - following)
                    residual[n] = original[row, n] - prediction[row, n]
                    here, following = following, beyond
                total += vector_dot(residual, change) if simd else scalar_dot(residual, change)
            plus, minus = (total, minus) if sign == 1 else (plus, total)
    if symmetric and aligned_plus != aligned_minus:
        return (plus, -plus) if aligned_plus else (-minus, minus)
    return plus, minus


@compiled
def vector_dot(a: Samples, b: Samples) -> float:
    """Integers can be added in any order, so the compiler adds several at once."""
    total = 0
    for n in range(len(a)):
        total += int(a[n]) * int(b[n])
    return float(total)


@compiled
def scalar_dot(a: Samples, b: Samples) -> float:
    """Floats must be added in order, so this stays scalar. The sums are small enough to be exact."""
    total = 0.0
    for n in range(len(a)):
        total += float(a[n]) * float(b[n])
    return total
