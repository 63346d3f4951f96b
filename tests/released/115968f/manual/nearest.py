# nearest.py
from minivvc.strategy import DIRECTIONS, MmvdSearch, mmvd_strategy


@mmvd_strategy(compiled=True)
def nearest(block: MmvdSearch, *, steps: int = 2) -> None:
    """Try only the shortest offsets."""
    for base in block.bases:
        for step in range(steps):
            for direction in DIRECTIONS:
                block.evaluate(base, step, direction)
