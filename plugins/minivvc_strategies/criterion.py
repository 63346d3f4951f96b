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

from minivvc.strategy import DIRECTIONS, MARGIN, Base, Direction, Handle, View, compiled, scratch, view_of

Samples = NDArray[np.int32]
Responses = tuple[float, float, float, float]  # by direction
Dots = tuple[float, float, float]  # <e, g[n - 1]>, <e, g[n]> and <e, g[n + 1]>
Directions = tuple[Direction, ...]

uint = np.uintp  # an index of this type needs no check for counting from the end
_SETS = [tuple(direction for direction in DIRECTIONS if mask >> direction & 1) for mask in range(16)]
_PAIRS_OF_SETS = [(first, second) for second in _SETS for first in _SETS]


class Criterion(NamedTuple):
    """The test, with the paper's three optimisations.

    cross: use the middle row for horizontal offsets and the middle column for vertical ones, not the whole block.
    symmetric: where one of +d and -d is aligned and the other shifted, negate the aligned response.
    simd: use a vectorised dot product. The result is the same.
    """

    cross: bool = True
    symmetric: bool = True
    simd: bool = True

    def skipped(self, base: Base, step: int) -> tuple[Directions, Directions]:
        """The directions with -<e, dP> >= 0, at this step and at the next, which shares its dot products."""
        return _PAIRS_OF_SETS[_verdicts(base.handle, step, self)]

    def responses(self, base: Base, step: int) -> Responses:
        """<e, dP> for each direction, in squared sample values.

        It is NaN where an offset leads beyond the neighbouring sample. There the paper gives no verdict.
        """
        return _two_steps(base.handle, step, self)[0]


@compiled(lean=True)
def _verdicts(handle: Handle, step: int, options: Criterion) -> int:
    """One bit for each of the eight candidates."""
    this, following = _two_steps(handle, step, options)
    mask = 0
    for bit, response in enumerate(this + following):
        mask |= (response <= 0) << bit
    return mask


@compiled(lean=True)
def _two_steps(handle: Handle, step: int, options: Criterion) -> tuple[Responses, Responses]:
    """Sum the responses of the two lists, by their BCW weights."""
    if not 0 <= step <= 7:
        raise ValueError("the step is out of range: steps are 0 to 7")
    view = view_of(handle)
    this = following = (0.0, 0.0, 0.0, 0.0)
    for which in range(2):
        vector = view.vectors[which]
        d, next_d = int(view.offsets[step, which]), int(view.offsets[min(step + 1, 7), which])
        share = view.weights[which] / (8 * 64 * 64)  # the units of the weights, and of the two filters
        for down in range(2 if share else 0):
            i = (vector.y if down else vector.x) & 15
            dots = _dots(view, which, down, _is_shifted(i, d, options) or _is_shifted(i, next_d, options), options)
            this = _add(this, down, share, _both_ways(i, d, dots, options))
            following = _add(following, down, share, _both_ways(i, next_d, dots, options))
    return this, following


@compiled
def _dots(view: View, which: int, down: int, shifted: bool, options: Criterion) -> Dots:
    """The residual times one reference's gradient, along rows or `down` columns."""
    window, vector, size, right = view.references[which], view.vectors[which], len(view.original), 1 - down
    across = 4 * ((vector.x if down else vector.y) & 15)  # the 2D extension: the base's own filter across the line
    lines = scratch(2, 67)
    e, g = lines[0, :size], lines[1]
    behind = here = ahead = 0.0
    for line in range(size // 2, size // 2 + 1) if options.cross else range(size):
        y, x = (0, line) if down else (line, 0)
        for n in range(size):
            at = uint(y + n * down), uint(x + n * right)
            e[n] = view.original[at] - view.prediction[at]
        previous = 0
        for n in range(size + 3):  # g[2] is the gradient at the first sample
            row, column = MARGIN + y + (n - 1) * down, MARGIN + x + (n - 1) * right
            near, far = window[uint(row), uint(column)], window[uint(row + right), uint(column + down)]
            sample = (64 - across) * int(near) + across * int(far)
            g[n], previous = sample - previous, sample
        here += _dot(e, g[2:], options.simd)
        if shifted:
            behind += _dot(e, g[1:], options.simd)
            ahead += _dot(e, g[3:], options.simd)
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
def _add(total: Responses, down: int, share: float, both: tuple[float, float]) -> Responses:
    a, b, c, d = total
    return (
        (a, b, c + share * both[0], d + share * both[1]) if down else (a + share * both[0], b + share * both[1], c, d)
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
