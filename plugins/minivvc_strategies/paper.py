"""The searches of Feng et al., "Accelerating Merge with Motion Vector Difference via Filter Difference
Analysis for VVenC". Each is the paper's Algorithm 2 with some of its rules switched on.

`steps` is how many of the eight steps are open. The paper's text has all eight; VVenC's default is six.
"""

from collections.abc import Callable
from math import inf

from minivvc.strategy import DIRECTIONS, STEPS, Base, Direction, MmvdSearch, compilable, mmvd_strategy
from minivvc_strategies.criterion import NO_PRODUCTS, Criterion


@compilable
def search(
    block: MmvdSearch,
    *,
    fast1: bool = False,
    fast2: bool = False,
    fast3: bool = False,
    criterion: Criterion | None = None,
    skip: Callable[[Base, int, Direction], bool] | None = None,
    steps: int = 8,
) -> None:
    """Run Algorithm 2. `skip(base, step, direction)` is room for one more test, after the paper's.

    >>> search(block, fast1=True, fast2=True, fast3=True, criterion=Criterion())  # the same as `proposed`
    """
    if not 1 <= steps <= len(STEPS):
        raise ValueError("steps must be from 1 to 8")
    for base in block.bases:
        if fast1 and base.rank >= 2:  # Fast1: only bases among the two best regular candidates
            continue
        products = NO_PRODUCTS if criterion is None else criterion._products(base)
        open_directions = range(len(DIRECTIONS))
        for step in range(steps):
            min_cost = inf
            best = 0
            last_cost = block.last_cost
            for index in open_directions:
                direction = DIRECTIONS[index]
                if criterion is not None:  # only offsets that move the prediction toward the original
                    response = criterion._response(base, step, direction, products)
                    if response <= 0:
                        if block.watched:
                            block.note(base, step, direction, response)
                        continue
                if skip is not None and skip(base, step, direction):
                    continue
                cost = block.evaluate(base, step, direction)
                if cost < min_cost:
                    min_cost = cost
                    best = index
            if fast2 and step == 0:  # Fast2: from here on, only the best direction
                open_directions = range(best, best + 1) if min_cost < inf else range(0)
            if fast3 and min_cost > last_cost:  # Fast3: stop when a step fails to enter the list
                break


@mmvd_strategy(compiled=True)
def full(block: MmvdSearch, *, steps: int = 8) -> None:
    """Evaluate all 64 candidates: the paper's Baseline."""
    search(block, steps=steps)


@mmvd_strategy(compiled=True)
def fast1(block: MmvdSearch, *, steps: int = 8) -> None:
    """Skip a base that is not among the two best merge candidates."""
    search(block, fast1=True, steps=steps)


@mmvd_strategy(compiled=True)
def fast2(block: MmvdSearch, *, steps: int = 8) -> None:
    """After the shortest step, follow only the best direction."""
    search(block, fast2=True, steps=steps)


@mmvd_strategy(compiled=True)
def fast3(block: MmvdSearch, *, steps: int = 8) -> None:
    """Stop at the first step that does not reach the coarse list."""
    search(block, fast3=True, steps=steps)


@mmvd_strategy(compiled=True)
def fast23(block: MmvdSearch, *, steps: int = 8) -> None:
    """Use Fast2 and Fast3. With steps=6, VVenC's fast to slow presets do the same."""
    search(block, fast2=True, fast3=True, steps=steps)


@mmvd_strategy(compiled=True)
def fast123(block: MmvdSearch, *, steps: int = 8) -> None:
    """Use all three rules: the paper's +Fast123."""
    search(block, fast1=True, fast2=True, fast3=True, steps=steps)


@mmvd_strategy(compiled=True)
def proposed(
    block: MmvdSearch,
    *,
    cross: bool = True,
    symmetric: bool = True,
    simd: bool = True,
    fast1: bool = True,
    steps: int = 8,
) -> None:
    """Use the three rules, and the gradient criterion: the paper's +Ours."""
    search(block, fast1=fast1, fast2=True, fast3=True, criterion=Criterion(cross, symmetric, simd), steps=steps)
