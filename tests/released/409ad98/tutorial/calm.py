# calm.py
from minivvc.strategy import MmvdSearch
from minivvc_strategies import Criterion, search


def calm(block: MmvdSearch) -> None:
    """Fast123 and the criterion, but no long steps in small blocks."""

    def too_far(base, step, direction):
        return block.width < 32 and step > 1

    search(block, fast1=True, fast2=True, fast3=True, criterion=Criterion(), skip=too_far)
