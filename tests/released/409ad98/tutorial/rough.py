# rough.py
from minivvc.strategy import MmvdSearch, compiled, view_of
from minivvc_strategies import search


@compiled(lean=True)
def worst_error(handle):
    view = view_of(handle)
    worst, middle = 0, len(view.original) // 2
    for x in range(len(view.original)):
        worst = max(worst, abs(view.original[middle, x] - view.prediction[middle, x]))
    return worst


def rough(block: MmvdSearch, *, tolerance: int = 24) -> None:
    """Search only where the middle row is visibly wrong."""
    if worst_error(block.bases[0].handle) > tolerance:
        search(block, fast1=True, fast2=True, fast3=True)
