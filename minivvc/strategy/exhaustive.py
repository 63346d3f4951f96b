"""The search of all 64 candidates, which the audit and the inspector take as the truth."""

from minivvc.standard.mmvd import DIRECTIONS, STEPS
from minivvc.strategy.declaring import mmvd_strategy
from minivvc.strategy.finding.loader import load
from minivvc.strategy.search import MmvdSearch


@mmvd_strategy(compiled=True)
def full(block: MmvdSearch) -> None:
    for base in block.bases:
        for step in STEPS:
            for direction in DIRECTIONS:
                block.evaluate(base, step, direction)


EXHAUSTIVE = load(full)
