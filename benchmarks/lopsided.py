"""Strategies that spend their effort in one kind of place, to see whether the audit is fooled."""

from minivvc.strategy import DIRECTIONS, STEPS, MmvdSearch, mmvd_strategy
from minivvc_strategies import full


@mmvd_strategy(compiled=True)
def by_cost(block: MmvdSearch, *, over: float = 0.0, under: float = 1e9) -> None:
    """The full search, only where the best regular candidate costs as much as so many bits."""
    if over < block.best_cost / block.bit_cost <= under:
        full(block)


@mmvd_strategy(compiled=True)
def by_size(block: MmvdSearch, *, least: int = 8, most: int = 64) -> None:
    """The full search, only in blocks with such a longer side."""
    if least <= max(block.width, block.height) <= most:
        full(block)


@mmvd_strategy(compiled=True)
def some(block: MmvdSearch, *, first_step: int = 0, first_base: int = 0, last_base: int = 1) -> None:
    """Only the longer steps, or only one base."""
    for base in block.bases:
        if first_base <= base.index <= last_base:
            for step in range(first_step, len(STEPS)):
                for direction in DIRECTIONS:
                    block.evaluate(base, step, direction)


@mmvd_strategy(compiled=True)
def nothing(block: MmvdSearch) -> None:
    """Evaluate nothing. What remains is the cost of MMVD's flag, and the time that it takes to call a strategy."""
