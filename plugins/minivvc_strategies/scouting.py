"""`scout` and `ranger`: try each offset on a few samples, and spend evaluations only on the most promising.

`newton` extrapolates from the gradient, which fails for long offsets. These two go and look. `scout` was tuned to lower
the coarse cost, and `ranger` to lower the RD cost of the stream, which asks for effort in quite other places.
"""

from math import inf

from minivvc.strategy import MmvdSearch, mmvd_strategy, scratch
from minivvc_strategies.shortlist import COLUMNS, MAX_ENTRIES, Limits, fill_shortlist, take_best

LEAST_COST = 30  # in bits: a block whose coarse cost is lower has too little to gain
WIDEST_SLACK = 1.25


@mmvd_strategy(compiled=True)
def scout(block: MmvdSearch, *, tries: int = 4) -> None:
    """Estimate each offset on a few samples, and evaluate the most promising.

    `tries` is the most that are evaluated in a block: more of them take longer, and miss fewer.

    >>> scout(block, tries=2)
    """
    if tries < 1:
        raise ValueError("tries must be at least 1")
    shortlist = scratch(MAX_ENTRIES, COLUMNS)
    count = fill_shortlist(block, Limits(steps=8, least_left=0.6, give_up=1.15, limit=block.best_cost), shortlist)
    for _ in range(min(tries, count)):
        estimate, base, step, direction = take_best(shortlist, count)
        if estimate >= block.best_cost:
            break
        block.evaluate(block.bases[base], step, direction)


@mmvd_strategy(compiled=True)
def ranger(block: MmvdSearch, *, tries: int = 4, curiosity: float = 100.0, margin: float = 1.06) -> None:
    """Measure near misses too, most of all in small blocks.

    tries: the most that are measured in a block.
    curiosity: an estimate may be worse than the best cost by this over the block's area, as a share of it.
    margin: a candidate is entered if it costs less than this multiple of the best regular candidate.

    >>> ranger(block, tries=12, curiosity=200)
    """
    if tries < 1:
        raise ValueError("tries must be at least 1")
    regular = block.best_cost
    if regular < LEAST_COST * block.bit_cost:
        return
    # In a small block the estimate is roughest, and the truth is cheapest.
    slack = min(1 + curiosity / (block.width * block.height), WIDEST_SLACK)
    shortlist = scratch(MAX_ENTRIES, COLUMNS)
    count = fill_shortlist(block, Limits(steps=7, least_left=0.5, give_up=1.1, limit=slack * regular), shortlist)

    least_cost = inf
    for _ in range(min(tries, count)):
        estimate, base, step, direction = take_best(shortlist, count)
        if estimate >= slack * least_cost:
            break
        cost = block.measure(block.bases[base], step, direction)
        least_cost = min(least_cost, cost)
        if cost < margin * regular:
            block.evaluate(block.bases[base], step, direction)
