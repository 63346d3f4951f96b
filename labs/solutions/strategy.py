"""An MMVD search of your own."""

from minivvc.strategy import DIRECTIONS, STEPS, MmvdSearch, mmvd_strategy

HOPELESS = 1.3  # a base that costs this many times the best candidate


@mmvd_strategy
def mine(block: MmvdSearch) -> None:
    """Find the downhill direction at half a sample, and follow it for as long as the cost falls."""
    for base in block.bases:
        if base.cost > HOPELESS * block.best_cost:
            continue
        costs = [block.measure(base, 1, direction) for direction in DIRECTIONS]
        least, best = min(costs), 1
        direction = DIRECTIONS[costs.index(least)]
        for step in STEPS[2:]:
            cost = block.measure(base, step, direction)
            if cost >= least:
                break
            least, best = cost, step
        if best == 1 and block.measure(base, 0, direction) < least:
            best = 0
        block.evaluate(base, best, direction)
