"""The searches of Feng et al., "Accelerating Merge with Motion Vector Difference via Filter Difference
Analysis for VVenC". Each is the paper's Algorithm 2 with some of its rules switched on."""

from collections.abc import Callable
from functools import cache
from math import inf

from minivvc.strategy import DIRECTIONS, STEPS, Base, Direction, MmvdSearch
from minivvc_strategies.criterion import Criterion, Directions

_NOTHING_SKIPPED: tuple[Directions, Directions] = ((), ())
_criterion = cache(Criterion)


def search(
    block: MmvdSearch,
    *,
    fast1: bool = False,
    fast2: bool = False,
    fast3: bool = False,
    criterion: Criterion | None = None,
    skip: Callable[[Base, int, Direction], bool] | None = None,
) -> None:
    """Algorithm 2. `skip(base, step, direction)` is room for one more test, after the paper's."""
    for base in block.bases:
        if fast1 and base.rank >= 2:  # Fast1: only bases among the two best regular candidates
            continue
        best_direction, skipped = None, _NOTHING_SKIPPED
        for step in STEPS:
            min_cost, last_cost = inf, block.last_cost
            if criterion and step % 2 == 0:
                skipped = criterion.skipped(base, step)
                if block.watched:
                    _explain(block, base, step, criterion)
            unpromising = skipped[step % 2]
            for direction in DIRECTIONS:
                if direction in unpromising:  # the criterion
                    continue
                if fast2 and step >= 1 and direction != best_direction:  # Fast2: only the best direction
                    continue
                if skip and skip(base, step, direction):
                    continue
                cost = block.evaluate(base, step, direction)
                if cost < min_cost:
                    min_cost = cost
                    if step == 0:
                        best_direction = direction
            if fast3 and min_cost > last_cost:  # Fast3: stop when a step fails to enter the list
                break


def _explain(block: MmvdSearch, base: Base, first_step: int, criterion: Criterion) -> None:
    """Leave <e, dP> as a note on each candidate that the criterion rules out."""
    for step, directions in enumerate(criterion.skipped(base, first_step), first_step):
        responses = criterion.responses(base, step)
        for direction in directions:
            block.note(base, step, direction, responses[direction])


def full(block: MmvdSearch) -> None:
    """Evaluate all 64 candidates: the paper's Baseline."""
    search(block)


def fast1(block: MmvdSearch) -> None:
    """Skip a base that is not among the two best merge candidates."""
    search(block, fast1=True)


def fast2(block: MmvdSearch) -> None:
    """After the shortest step, follow only the best direction."""
    search(block, fast2=True)


def fast3(block: MmvdSearch) -> None:
    """Stop at the first step that does not reach the coarse list."""
    search(block, fast3=True)


def fast123(block: MmvdSearch) -> None:
    """All three rules, as in VVenC: the paper's +Fast123."""
    search(block, fast1=True, fast2=True, fast3=True)


def proposed(block: MmvdSearch, *, cross: bool = True, symmetric: bool = True, simd: bool = True) -> None:
    """The three rules, and skip where the residual and the gradient disagree: the paper's +Ours."""
    search(block, fast1=True, fast2=True, fast3=True, criterion=_criterion(cross, symmetric, simd))
