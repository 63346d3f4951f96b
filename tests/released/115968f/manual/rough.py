# rough.py
from minivvc.strategy import LANES, MmvdSearch, add_up, compiled, load, mmvd_strategy, repeat, view_of
from minivvc_strategies import fast123


@compiled
def middle_error(base):
    view, total = view_of(base), repeat(0)
    height, width = view.original.shape
    for x in range(0, width, LANES):
        total += abs(load(view.original, height // 2, x) - load(view.prediction, height // 2, x))
    return add_up(total) / width


@mmvd_strategy(compiled=True)
def rough(block: MmvdSearch, *, tolerance: float = 6.0) -> None:
    """Search only where the middle row is visibly wrong."""
    if middle_error(block.bases[0]) > tolerance:
        fast123(block)
