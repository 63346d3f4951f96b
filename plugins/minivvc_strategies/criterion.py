"""The paper's criterion: will an offset move the prediction toward the original?

With a 2-tap filter H[i] = (64 - 4i, 4i) in place of the 8-tap one, an offset changes the prediction by dP,
a multiple of the reference's gradient g. If e is the base's residual, the new squared error is
|e|^2 - 2 <e, dP> + |dP|^2, which cannot be smaller unless <e, dP> is positive.

This follows the paper's equations where its printed Algorithm 1 departs from them.
"""

from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.strategy import MARGIN, Base, Handle, compiled, scratch, view_of

Samples = NDArray[np.int32]
Responses = tuple[float, float, float, float]  # by direction
Dots = tuple[float, float, float]  # <e, g[n - 1]>, <e, g[n]> and <e, g[n + 1]>


class Criterion(NamedTuple):
    """The test, with the paper's three optimisations.

    cross: use the middle row for horizontal offsets and the middle column for vertical ones, not the whole block.
    symmetric: where one of +d and -d is aligned and the other shifted, negate the aligned response.
    simd: use a vectorised dot product. The result is the same.
    """

    cross: bool = True
    symmetric: bool = True
    simd: bool = True

    def responses(self, base: Base, step: int) -> tuple[Responses, Responses]:
        """<e, dP> in squared sample values, for each direction of this step and of the next.

        A candidate is skipped where it is not positive. It is NaN where an offset leads beyond the neighbouring
        sample, for which the paper gives no verdict. Steps come in pairs because they share their dot products.
        """
        return _responses(base.handle, step, self)


@compiled(lean=True)
def _responses(handle: Handle, first_step: int, options: Criterion) -> tuple[Responses, Responses]:
    view = view_of(handle)
    this, following = (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for which in range(2):
        if view.weights[which] == 0:
            continue
        window, x, y = view.references[which], view.vectors[which].x & 15, view.vectors[which].y & 15
        d = int(view.offsets[min(max(first_step, 0), 7), which])
        next_d = int(view.offsets[min(max(first_step, 0) + 1, 7), which])
        # The vertical case is the horizontal one, transposed.
        shifted = _is_shifted(x, d, options) or _is_shifted(x, next_d, options)
        across = _dots(view.original, view.prediction, window, y, shifted, options)
        shifted = _is_shifted(y, d, options) or _is_shifted(y, next_d, options)
        down = _dots(view.original.T, view.prediction.T, window.T, x, shifted, options)
        share = view.weights[which] / (8 * 64 * 64)  # the units of the weights, and of the two filters
        this = _add(this, share, _both_ways(x, d, across, options) + _both_ways(y, d, down, options))
        following = _add(
            following, share, _both_ways(x, next_d, across, options) + _both_ways(y, next_d, down, options)
        )
    return this, following


@compiled
def _dots(
    original: Samples,
    prediction: Samples,
    window: NDArray[np.int16],
    phase: int,
    shifted: bool,
    options: Criterion,
) -> Dots:
    """The residual times the gradient along the rows, which is filtered across them by the base's own phase."""
    size, lines = len(original), scratch(2, 66)
    e, g = lines[0, :size], lines[1]
    behind = here = ahead = 0.0
    for row in range(size // 2, size // 2 + 1) if options.cross else range(size):
        for n in range(size):
            e[n] = original[row, n] - prediction[row, n]
        upper, lower = window[MARGIN + row, MARGIN - 1 :], window[MARGIN + row + 1, MARGIN - 1 :]
        for n in range(size + 2):
            g[n] = (64 - 4 * phase) * int(upper[n + 1] - upper[n]) + 4 * phase * int(lower[n + 1] - lower[n])
        here += _dot(e, g[1:], options.simd)
        if shifted:
            behind += _dot(e, g, options.simd)
            ahead += _dot(e, g[2:], options.simd)
    return behind, here, ahead


@compiled
def _response(i: int, d: int, dots: Dots) -> float:
    """<e, 64 dP> when phase i moves by d, which is s whole samples on, to phase j."""
    (behind, here, ahead), s, j = dots, (i + d) >> 4, (i + d) & 15
    if s == 0:  # aligned
        return 4 * (j - i) * here
    if s == 1:  # shifted right
        return (64 - 4 * i) * here + 4 * j * ahead
    if s == -1:  # shifted left
        return -((64 - 4 * j) * behind + 4 * i * here)
    return nan


@compiled
def _both_ways(i: int, d: int, dots: Dots, options: Criterion) -> tuple[float, float]:
    """The responses to +d and to -d."""
    plus, minus = _response(i, d, dots), _response(i, -d, dots)
    if options.symmetric and (0 <= i + d < 16) != (0 <= i - d < 16):
        return (plus, -plus) if 0 <= i + d < 16 else (-minus, minus)
    return plus, minus


@compiled
def _is_shifted(i: int, d: int, options: Criterion) -> bool:
    """Whether a shifted response has to be computed, which takes two more dot products."""
    aligned = (0 <= i + d < 16) + (0 <= i - d < 16)
    return abs(d) < 32 and aligned < (1 if options.symmetric else 2)


@compiled
def _add(total: Responses, share: float, part: Responses) -> Responses:
    return (
        total[0] + share * part[0],
        total[1] + share * part[1],
        total[2] + share * part[2],
        total[3] + share * part[3],
    )


@compiled
def _dot(a: Samples, b: Samples, simd: bool) -> float:
    return vector_dot(a, b) if simd else scalar_dot(a, b)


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
