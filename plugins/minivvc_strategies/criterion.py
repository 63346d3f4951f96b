"""The paper's criterion: will an offset move the prediction toward the original?

With a 2-tap filter H[i] = (64 - 4i, 4i) in place of the 8-tap one, an offset changes the prediction by dP,
a multiple of the reference's gradient g. If e is the base's residual, the new squared error is
|e|^2 - 2 <e, dP> + |dP|^2, which cannot be smaller unless <e, dP> is positive.

This follows the paper's equations where its printed Algorithm 1 departs from them.
"""

from math import nan
from typing import Any, NamedTuple

from minivvc.strategy import DIRECTIONS, STEPS, Base, Direction, compilable
from minivvc_strategies.products import NO_DOTS, Dots, DotsByAxis, dot_products

NOTHING, ALIGNED, SHIFTED = range(3)


class Products(NamedTuple):
    """A base's dot products, as far as they have been needed."""

    taken: int = NOTHING
    dots: tuple[DotsByAxis, DotsByAxis] = ((NO_DOTS, NO_DOTS), (NO_DOTS, NO_DOTS))  # by list


NO_PRODUCTS = Products()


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
        """<e, dP> for each direction, in squared sample values. A candidate is skipped unless it is positive.

        It is NaN where an offset leads beyond the neighbouring sample. There the paper gives no verdict.
        """
        if step not in STEPS:
            raise ValueError("the step is out of range: steps are 0 to 7")
        products = self._products(base, step, NO_PRODUCTS)
        return (
            self._response(base, step, Direction.RIGHT, products),
            self._response(base, step, Direction.LEFT, products),
            self._response(base, step, Direction.DOWN, products),
            self._response(base, step, Direction.UP, products),
        )

    def skipped(self, base: Base, step: int) -> tuple[tuple[Direction, ...], ...]:
        """The directions that are ruled out at this step, and at the next. For plain Python only."""
        rows = (self.responses(base, at) for at in (step, min(step + 1, STEPS[-1])))
        return tuple(tuple(direction for direction in DIRECTIONS if row[direction] <= 0) for row in rows)

    def _products(self, base: Base, step: int, known: Products) -> Products:
        """`known`, or more if this step needs more."""
        needed, lengths = NOTHING, base.offsets[step][Direction.RIGHT]
        for which in range(2):
            vector, d = base.motion.l1 if which else base.motion.l0, abs(lengths[which].x)
            if d >= 32:
                return known
            for i in (vector.x & 15, vector.y & 15):
                aligned = int(i + d < 16) + int(i - d >= 0)
                needed = max(needed, SHIFTED if aligned < (1 if self.symmetric else 2) else ALIGNED)
        if needed <= known.taken:
            return known
        return Products(needed, dot_products(base, bool(self.cross), bool(self.simd), needed == SHIFTED))

    def _response(self, base: Base, step: int, direction: int, products: Products) -> float:
        """Each list has its own phase, offset and gradient. Their responses add up by the BCW weights."""
        total, offsets, down = 0.0, base.offsets[step][direction], int(direction >= Direction.DOWN)
        for which in range(2):
            vector, d = base.motion.l1 if which else base.motion.l0, offsets[which].x + offsets[which].y
            i, dots = (vector.y if down else vector.x) & 15, products.dots[which][down]
            if self.symmetric and not 0 <= i + d < 16 and 0 <= i - d < 16:
                total -= base.weights[which] * _response(i, -d, dots)
            else:
                total += base.weights[which] * _response(i, d, dots)
        return total / (8 * 64 * 16)  # the units of the weights, of H, and of g

    @classmethod
    def __init_subclass__(cls) -> None:
        """A subclass with its own `skipped` has the last word in `search`."""

        def by_skipped(self: Any, base: Base, step: int, direction: int, products: Products) -> float:
            return 0.0 if direction in self.skipped(base, step - step % 2)[step % 2] else nan

        if "skipped" in vars(cls):
            cls._verdict = by_skipped  # type: ignore[method-assign]

    def _verdict(self, base: Base, step: int, direction: int, products: Products) -> float:
        return self._response(base, step, direction, products)


@compilable
def _response(i: int, d: int, dots: Dots) -> float:
    """<e, 64 dP> when phase i moves by d, which is s whole samples on, to phase j."""
    s, j = (i + d) >> 4, (i + d) & 15
    if s == 0:  # aligned
        return 4 * (j - i) * dots.here
    if s == 1:  # shifted right
        return (64 - 4 * i) * dots.here + 4 * j * dots.ahead
    if s == -1:  # shifted left
        return -((64 - 4 * j) * dots.behind + 4 * i * dots.here)
    return nan
