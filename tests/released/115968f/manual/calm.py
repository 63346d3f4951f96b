# calm.py
from minivvc.strategy import MmvdSearch, mmvd_strategy
from minivvc_strategies import Criterion, search


@mmvd_strategy
def calm(block: MmvdSearch) -> None:
    """Fast123 and the criterion, but no long steps where the block on the left needed no residual."""
    is_calm = block.left is not None and block.left.skip

    def too_far(base, step, direction):
        return is_calm and step > 1

    search(block, fast1=True, fast2=True, fast3=True, criterion=Criterion(), skip=too_far)
