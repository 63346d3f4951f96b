# picky.py
from math import inf

from minivvc.strategy import DIRECTIONS, MmvdSearch, mmvd_strategy


@mmvd_strategy(compiled=True)
def picky(block: MmvdSearch, *, steps: int = 2) -> None:
    """Measure the shortest offsets, and enter only the best."""
    least, best = inf, (block.bases[0], 0, DIRECTIONS[0])
    for base in block.bases:
        for step in range(steps):
            for direction in DIRECTIONS:
                cost = block.measure(base, step, direction)
                if cost < least:
                    least, best = cost, (base, step, direction)
    if least < 1.03 * block.best_cost:
        block.evaluate(*best)
