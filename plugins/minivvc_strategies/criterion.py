"""The paper's criterion: will an offset move the prediction toward the original?

With a 2-tap filter H[i] = (64 - 4i, 4i) in place of the 8-tap one, an offset changes the prediction by dP,
a multiple of the reference's gradient g. If e is the base's residual, the new squared error is
|e|^2 - 2 <e, dP> + |dP|^2, which cannot be smaller unless <e, dP> is positive.

This follows the paper's equations where its printed Algorithm 1 departs from them.
"""

from math import nan
from typing import NamedTuple

from minivvc.strategy import DIRECTIONS, STEPS, Base, Direction, compilable, is_compiled
from minivvc_strategies.products import dot_product

Products = tuple[float, float, float, float]  # <e, g> of list 0, horizontal and vertical, and then of list 1
NO_PRODUCTS = (0.0, 0.0, 0.0, 0.0)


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

    def skipped(self, base: Base, step: int) -> tuple[tuple[Direction, ...], ...]:
        """Return the directions that are ruled out at this step, and at the next. For plain Python only."""
        rows = (self.responses(base, at) for at in (step, min(step + 1, STEPS[-1])))
        return tuple(tuple(direction for direction in DIRECTIONS if row[direction] <= 0) for row in rows)

    def _products(self, base: Base) -> Products:
        """Take the dot products of a base, once. They serve every offset but the shifted ones, which need one more."""
        return self._dot(base, 0, 0, 0), self._dot(base, 0, 1, 0), self._dot(base, 1, 0, 0), self._dot(base, 1, 1, 0)

    def _dot(self, base: Base, which: int, down: int, shift: int) -> float:
        return dot_product(base, which, down, shift, bool(self.cross), bool(self.simd)) if base.weights[which] else 0.0

    def _response(self, base: Base, step: int, direction: int, products: Products) -> float:
        """Add up the responses of the lists by their BCW weights. Each has its own phase i, offset d and gradient."""
        total = 0.0
        offsets = base.offsets[step][direction]
        down = int(direction >= Direction.DOWN)
        for which in range(2):
            vector = base.motion.l1 if which else base.motion.l0
            d = offsets[which].x + offsets[which].y
            i = (vector.y if down else vector.x) & 15
            here = products[2 * which + down]
            s = (i + d) >> 4  # the offset leads so many whole samples on
            j = (i + d) & 15  # ... to this phase
            if (s == 0) | (bool(self.symmetric) & ((i - d) >> 4 == 0)):  # aligned, or the opposite of an aligned offset
                response = 4 * d * here
            elif s == 1:  # shifted right
                response = (64 - 4 * i) * here + 4 * j * self._dot(base, which, down, 1)
            elif s == -1:  # shifted left
                response = -(4 * i * here + (64 - 4 * j) * self._dot(base, which, down, -1))
            else:
                return nan
            total += base.weights[which] * response
        return total / (8 * 64 * 16)  # the units of the weights, of H, and of g

    def _verdict(self, base: Base, step: int, direction: int, products: Products) -> float:
        """Return what `search` goes by.

        A subclass, which is always plain Python, has the last word by its `skipped`.
        """
        if not is_compiled() and type(self).skipped is not Criterion.skipped:
            return 0.0 if direction in self.skipped(base, step - step % 2)[step % 2] else nan
        return self._response(base, step, direction, products)
