"""The shortlist holds the candidates that look promising on the subsampled rows, with an estimate of each cost."""

from math import sqrt
from typing import Any, NamedTuple

from minivvc.strategy import Base, MmvdSearch, compiled, scratch, view_of
from minivvc_strategies.subsampling import MAX_ROWS, TARGET_WIDTH, choose_rows, error_ratio, set_targets

HOPELESS = 2.0  # a base that costs this multiple of the best candidate is hardly ever rescued by one offset
DOWNHILL = 0.99  # if the first step leaves less than this share of the error, the opposite direction is uphill
MAX_ENTRIES = 64
COST, BASE, STEP, DIRECTION, COLUMNS = range(5)  # of the shortlist
SPENT = 1 << 30  # the cost of an entry that has been taken


class Limits(NamedTuple):
    """How far to look, and what to make of it."""

    steps: int  # how many are open
    least_left: float  # of the base's SATD; a step that could pay for its bits only by leaving less is not looked at
    give_up: float  # a direction ends at the first step that multiplies the squared error by more than this
    limit: float  # the estimate that a candidate must beat


@compiled
def fill_shortlist(block: MmvdSearch, limits: Limits, shortlist: Any) -> int:
    """Fill the first rows of a MAX_ENTRIES x COLUMNS table, and return their number."""
    count = 0
    for base in block.bases:
        if base.cost <= HOPELESS * block.best_cost and _could_pay(block, limits, base, 0):
            count = _add_candidates(block, limits, base, shortlist, count)
    return count


@compiled
def take_best(shortlist: Any, count: int) -> tuple[int, int, int, int]:
    """Return the estimate, base, step and direction of the best entry that has not been taken yet."""
    best = 0
    for n in range(count):
        if shortlist[n, COST] < shortlist[best, COST]:
            best = n
    estimate = shortlist[best, COST]
    shortlist[best, COST] = SPENT
    return estimate, shortlist[best, BASE], shortlist[best, STEP], shortlist[best, DIRECTION]


@compiled
def _could_pay(block: MmvdSearch, limits: Limits, base: Base, step: int) -> bool:
    return limits.least_left * base.satd + block.bit_cost * block.bits(base, step, 0) < block.best_cost


@compiled(small=True)
def _add_candidates(block: MmvdSearch, limits: Limits, base: Base, shortlist: Any, count: int) -> int:
    """Walk outward in each direction, and return the new number of rows."""
    view = view_of(base)
    rows = choose_rows(view, scratch(MAX_ROWS, 2))
    targets = scratch(MAX_ROWS, TARGET_WIDTH)
    for down in range(2):
        set_targets(view, rows, targets, down)
        for back in range(2):
            direction = 2 * down + back
            is_downhill = False
            for step in range(limits.steps):
                if not _could_pay(block, limits, base, step):
                    break
                ratio = error_ratio(view, rows, targets, down, step, 1 - 2 * back)
                is_downhill |= step == 0 and ratio < DOWNHILL
                if block.watched:
                    block.note(base, step, direction, 100 * (ratio - 1))  # the change in squared error, in percent
                cost = base.satd * sqrt(ratio) + block.bit_cost * block.bits(base, step, direction)
                if cost < limits.limit:
                    shortlist[count, COST], shortlist[count, BASE] = int(cost), base.index
                    shortlist[count, STEP], shortlist[count, DIRECTION] = step, direction
                    count += 1
                if not ratio <= limits.give_up:  # which is also so if it is unknown
                    break
            if is_downhill:
                break
    return count
