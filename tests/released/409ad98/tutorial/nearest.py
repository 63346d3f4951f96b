# nearest.py
from minivvc.strategy import Direction, MmvdSearch


def nearest(block: MmvdSearch, *, steps: int = 2) -> None:
    """Try only the shortest offsets."""
    for base in block.bases:
        for step in range(steps):
            for direction in Direction:
                block.evaluate(base, step, direction)
