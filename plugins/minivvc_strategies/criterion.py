"""The paper's criterion: will an offset move the prediction toward the original?

With a 2-tap filter H[i] = (64 - 4i, 4i) in place of the 8-tap one, an offset changes the prediction by dP,
a multiple of the reference's gradient g. If e is the base's residual, the new squared error is
|e|^2 - 2 <e, dP> + |dP|^2, which cannot be smaller unless <e, dP> is positive.

This follows the paper's equations where its printed Algorithm 1 departs from them.
"""

from math import nan
from typing import NamedTuple

from minivvc.strategy import STEPS, Base, Direction, compilable, view_of
from minivvc_strategies.products import dot_products

Products = tuple[float, float, float, float]  # the horizontal <e, g> of list 0 and list 1, and then the vertical
NO_PRODUCTS = (0.0, 0.0, 0.0, 0.0)
UNITS = 8 * 64 * 16  # of the weights, of H, and of g


@compilable
class Criterion(NamedTuple):
    """The test of Feng et al., with the paper's three optimisations.

    cross: use the middle row for horizontal offsets and the middle column for vertical ones, not the whole block.
    symmetric: where one of +d and -d is aligned and the other shifted, negate the aligned response.
    simd: use a vectorised dot product. The result is the same.

    >>> right, left, down, up = Criterion().responses(block.bases[0], 0)
    """

    cross: bool = True
    symmetric: bool = True
    simd: bool = True

    def responses(self, base: Base, step: int) -> tuple[float, float, float, float]:
        """Return <e, dP> for each direction, in squared sample values. A candidate is skipped unless it is positive.

        It is NaN where an offset leads beyond the neighbouring sample. There the paper gives no verdict.
        """
        if step not in STEPS:
            raise ValueError("the step is out of range: steps are 0 to 7")
        products = self._products(base)
        return (
            self._response(base, step, Direction.RIGHT, products),
            self._response(base, step, Direction.LEFT, products),
            self._response(base, step, Direction.DOWN, products),
            self._response(base, step, Direction.UP, products),
        )

    def _products(self, base: Base) -> Products:
        """Take the dot products of a base, once. They serve every offset but the shifted ones, which need one more."""
        return self._dots(base, 0, (0, 0)) + self._dots(base, 1, (0, 0))

    def _dots(self, base: Base, down: int, shifts: tuple[int, int]) -> tuple[float, float]:
        return dot_products(base, down, shifts, bool(self.cross), bool(self.simd))

    def _response(self, base: Base, step: int, direction: int, products: Products) -> float:
        """Add up the responses of the lists by their BCW weights. Each has its own phase i, offset d and gradient."""
        down, sign = direction >> 1, 1 - 2 * (direction & 1)
        view = view_of(base)
        (l0, l1), (weight0, weight1) = view.vectors, view.weights
        i0, d0 = (l0.y if down else l0.x) & 15, sign * int(view.offsets[step, 0])
        i1, d1 = (l1.y if down else l1.x) & 15, sign * int(view.offsets[step, 1])
        inner0, inner1 = products[2:] if down else products[:2]
        s0, s1 = self._shift(i0, d0), self._shift(i1, d1)
        if not s0 | s1:  # both are aligned, as they nearly always are
            return 4 * (weight0 * d0 * inner0 + weight1 * d1 * inner1) / UNITS
        if max(abs(s0), abs(s1)) > 1:
            return nan
        outer0, outer1 = self._dots(base, down, (s0, s1))
        response0 = _along_the_path(i0, d0, s0, inner0, outer0)
        response1 = _along_the_path(i1, d1, s1, inner1, outer1)
        return (weight0 * response0 + weight1 * response1) / UNITS

    def _shift(self, i: int, d: int) -> int:
        """Return how many whole samples on an offset leads. The opposite of an aligned offset may count as aligned."""
        return 0 if self.symmetric and (i - d) >> 4 == 0 else (i + d) >> 4


@compilable
def _along_the_path(i: int, d: int, s: int, inner: float, outer: float) -> float:
    """Return 64 <e, dP> for one list. `inner` is <e, g[n]>, and `outer` is <e, g[n + s]>."""
    j = (i + d) & 15  # the phase at which the offset ends
    if s == 0:  # aligned
        return 4 * d * inner
    if s == 1:  # shifted right
        return (64 - 4 * i) * inner + 4 * j * outer
    return -(4 * i * inner + (64 - 4 * j) * outer)  # shifted left
