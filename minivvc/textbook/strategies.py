"""The MMVD strategies of Feng et al., "Accelerating Merge with Motion Vector Difference via Filter Difference Analysis
for VVenC". A candidate is one of 2 bases, moved by one of 8 steps in one of 4 directions.

The tuned encoder can run these very functions, and there they choose exactly what its own compiled ones choose.
"""

from collections.abc import Callable
from math import inf, nan

import numpy as np

from minivvc.standard.integers import Array
from minivvc.standard.mmvd import DIRECTIONS, STEPS, Direction
from minivvc.textbook.merge import MARGIN, Base, MmvdSearch, Strategy


def full(block: MmvdSearch) -> None:
    """Evaluate all 64 candidates. This is the paper's baseline."""
    for base in block.bases:
        for step in STEPS:
            for direction in DIRECTIONS:
                block.evaluate(base, step, direction)


def fast123(block: MmvdSearch) -> None:
    """Follow VVenC's three rules."""
    three_rules(block, skip=lambda base, step, direction: False)


def proposed(block: MmvdSearch, *, cross: bool = True, symmetric: bool = True) -> None:
    """Follow the three rules, and also skip any candidate that moves the prediction away from the original."""
    three_rules(block, skip=lambda base, step, direction: response(block, base, step, direction, cross, symmetric) <= 0)


def three_rules(block: MmvdSearch, skip: Callable[[Base, int, Direction], bool]) -> None:
    """This is the paper's Algorithm 2."""
    for base in block.bases:
        if base.rank >= 2:  # Fast1: a base must be one of the two best merge candidates
            continue
        directions = list(DIRECTIONS)
        for step in STEPS:
            to_beat = block.last_cost
            costs = {each: block.evaluate(base, step, each) for each in directions if not skip(base, step, each)}
            if min(costs.values(), default=inf) > to_beat:  # Fast3: stop when a step does not enter the coarse list
                break
            directions = [min(costs, key=lambda each: costs[each])]  # Fast2: go on in the best direction only


def response(block: MmvdSearch, base: Base, step: int, direction: Direction, cross: bool, symmetric: bool) -> float:
    """Compute the paper's criterion <e, dP>, where e is the base's residual and dP is the change in its prediction.

    The new squared error is |e|^2 - 2 <e, dP> + |dP|^2, so it can only be smaller if <e, dP> is positive.
    A 2-tap filter estimates dP. The paper has no verdict on an offset beyond the next sample, so that gives NaN.
    """
    is_horizontal = direction in (Direction.RIGHT, Direction.LEFT)
    change = np.zeros(block.original.shape)
    for which, reference in enumerate(base.references):
        if reference is None:
            continue
        x, y = base.motion.vector(which).x % 16, base.motion.vector(which).y % 16
        dx, dy = base.offsets[step][direction][which]
        phase, offset = (x, dx) if is_horizontal else (y, dy)
        if not -16 <= phase + offset < 32:
            return nan
        # If this offset crosses a whole sample and the opposite one does not, the paper negates the opposite's change.
        sign = -1 if symmetric and not 0 <= phase + offset < 16 and 0 <= phase - offset < 16 else 1
        difference = two_tap(reference, x + sign * dx, y + sign * dy) - two_tap(reference, x, y)
        change += sign * difference * base.weights[which] / (8 * 256)

    products = (block.original - base.prediction) * change
    if cross:  # the paper saves time by looking only at the middle row or the middle column
        products = products[block.height // 2] if is_horizontal else products[:, block.width // 2]
    return float(products.sum())


def two_tap(reference: Array, x: int, y: int) -> Array:
    """Interpolate a block linearly, (x, y) sixteenths of a sample from its place. The result is in 256ths."""
    (left, i), (top, j) = divmod(x, 16), divmod(y, 16)
    area = reference[MARGIN + top : 1 - MARGIN + top, MARGIN + left : 1 - MARGIN + left].astype(np.int64)
    rows = (16 - i) * area[:, :-1] + i * area[:, 1:]
    return (16 - j) * rows[:-1] + j * rows[1:]


STRATEGIES: dict[str, Strategy | None] = {"off": None, "full": full, "fast123": fast123, "proposed": proposed}
