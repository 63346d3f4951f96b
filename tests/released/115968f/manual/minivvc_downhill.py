"""A template for an MMVD search strategy."""

from minivvc.strategy import DIRECTIONS, STEPS, MmvdSearch, mmvd_strategy


@mmvd_strategy(compiled=True)
def downhill(block: MmvdSearch, *, steps: int = 8) -> None:
    """In each direction, lengthen the step for as long as the cost falls."""
    for base in block.bases:
        for direction in DIRECTIONS:
            previous = base.cost
            for step in STEPS[:steps]:
                cost = block.evaluate(base, step, direction)
                if cost >= previous:
                    break
                previous = cost
