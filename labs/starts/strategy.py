"""An MMVD search of your own."""

from minivvc.strategy import DIRECTIONS, MmvdSearch, mmvd_strategy


@mmvd_strategy
def mine(block: MmvdSearch) -> None:
    for direction in DIRECTIONS:
        block.evaluate(block.bases[0], 0, direction)
