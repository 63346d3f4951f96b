"""Leads: the candidates that look promising on the strips, each with an estimate of its coarse cost."""

from math import sqrt
from typing import Any, NamedTuple

from minivvc.strategy import Base, MmvdSearch, compiled, scratch, view_of
from minivvc_strategies.subsampling import MOST_STRIPS, TARGET_WIDTH, error_ratio, place_strips, set_targets

HOPELESS = 2.0  # a base that costs this multiple of the best candidate is hardly ever rescued by one offset
MOST_LEADS = 64
COST, BASE, STEP, DIRECTION, COLUMNS = range(5)  # of the table of leads
SPENT = 1 << 30  # the cost of a lead that has been followed


class Survey(NamedTuple):
    """How far to look, and what to make of it."""

    steps: int  # how many are open
    least_left: float  # of the base's SATD; a step that could pay for its bits only by leaving less is not looked at
    give_up: float  # a direction ends at the first step that multiplies the squared error by more than this
    limit: float  # the estimate that a lead must beat


@compiled
def find_leads(block: MmvdSearch, survey: Survey, leads: Any) -> int:
    """Fill the first rows of a MOST_LEADS x COLUMNS table, and return their number."""
    count = 0
    for base in block.bases:
        if base.cost <= HOPELESS * block.best_cost and _could_pay(block, survey, base, 0):
            count = _add_leads(block, survey, base, leads, count)
    return count


@compiled
def take_lead(leads: Any, count: int) -> tuple[int, int, int, int]:
    """The estimate, base, step and direction of the best lead that has not been taken yet."""
    best = 0
    for n in range(count):
        if leads[n, COST] < leads[best, COST]:
            best = n
    estimate = leads[best, COST]
    leads[best, COST] = SPENT
    return estimate, leads[best, BASE], leads[best, STEP], leads[best, DIRECTION]


@compiled
def _could_pay(block: MmvdSearch, survey: Survey, base: Base, step: int) -> bool:
    return survey.least_left * base.satd + block.bit_cost * block.bits(base, step, 0) < block.best_cost


@compiled
def _add_leads(block: MmvdSearch, survey: Survey, base: Base, leads: Any, count: int) -> int:
    """Walk outward in each direction. Returns the new number of rows."""
    view = view_of(base)
    strips = place_strips(view, scratch(MOST_STRIPS, 2))
    targets = scratch(MOST_STRIPS, TARGET_WIDTH)
    for down in range(2):
        set_targets(view, strips, targets, down)
        for back in range(2):
            direction = 2 * down + back
            for step in range(survey.steps):
                if not _could_pay(block, survey, base, step):
                    break
                ratio = error_ratio(view, strips, targets, down, step, 1 - 2 * back)
                if block.watched:
                    block.note(base, step, direction, 100 * (ratio - 1))  # the change in squared error, in percent
                cost = base.satd * sqrt(ratio) + block.bit_cost * block.bits(base, step, direction)
                if cost < survey.limit:
                    leads[count, COST], leads[count, BASE] = int(cost), base.index
                    leads[count, STEP], leads[count, DIRECTION] = step, direction
                    count += 1
                if not ratio <= survey.give_up:  # which is also so if it is unknown
                    break
    return count
