"""The CPU time of an encode. The encoder has no stopwatch; whoever drives it holds one, and fills in its tally."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import islice
from operator import add, sub
from time import perf_counter
from typing import NamedTuple, TypeVar

from minivvc.encoder.result import CodedPicture, Tally
from minivvc.jit import clock

Item = TypeVar("Item")


class Times(NamedTuple):
    """Seconds, or the readings of the clocks that count them."""

    wall: float = 0.0
    compiling: float = 0.0  # the part of `wall` that went on compiling, or on loading compiled code
    strategy: float = 0.0  # the part of `cpu` that a strategy took, if it ran on the strategy's clock
    other_threads: float = 0.0  # the part of that in its own threads
    cpu: float = 0.0  # without compiling

    def less(self, other: "Times") -> "Times":
        return Times(*map(sub, self, other))


class Stopwatch:
    """Adds up the time inside its `with` blocks. It reads this thread's own clock nearest to the work."""

    def __init__(self) -> None:
        self._total = Times()

    def __enter__(self) -> None:
        self._start = *_other_clocks(), clock.cpu_time()

    def __exit__(self, *_: object) -> None:
        cpu = clock.cpu_time()
        self._total = Times(*map(add, self._total, map(sub, (*_other_clocks(), cpu), self._start)))

    def timing(self, items: Iterator[Item]) -> Iterator[Item]:
        """Yield the items, and add the time that it takes to make them."""
        return made_within(self, items)

    def take(self) -> Times:
        """Return the sums since the last call."""
        total, self._total = self._total, Times()
        return total


def _other_clocks() -> tuple[float, ...]:
    return perf_counter(), clock.compiling_time(), clock.strategy_clock.seconds, clock.strategy_clock.other_threads


def made_within(context: AbstractContextManager[None], items: Iterator[Item]) -> Iterator[Item]:
    """Yield the items. Each is made inside a `with` block, which ends before the item is handed over."""
    while True:
        with context:
            made = list(islice(items, 1))
        if not made:
            return
        yield made.pop()


def charge(tally: Tally, times: Times) -> None:
    """Add the time of some work to a picture's tally, and work out the strategy's part of it.

    The CPU's clock is too slow to read for each block, so a compiled strategy gets its share by the wall clock.
    """
    tally.cpu_seconds += times.cpu
    tally.thread_seconds += max(times.other_threads, 0.0)
    if times.strategy:
        tally.mmvd_seconds += times.strategy
    elif tally.mmvd_wall_seconds > times.compiling:  # only a strategy compiles anything during an encode
        tally.mmvd_seconds += times.cpu * (tally.mmvd_wall_seconds - times.compiling) / (times.wall - times.compiling)
    tally.mmvd_wall_seconds = 0.0


def charged(pictures: Iterator[CodedPicture], reading: Stopwatch | None = None) -> Iterator[CodedPicture]:
    """Charge each picture the time that it takes to arrive, less any that goes on reading frames meanwhile."""
    watch = Stopwatch()
    for picture in watch.timing(pictures):
        charge(picture.tally, watch.take().less(reading.take() if reading else Times()))
        yield picture
