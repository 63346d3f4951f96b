"""CPU time that leaves out compilation, so that a strategy is not charged for compiling its kernels."""

from collections.abc import Callable, Iterator
from itertools import islice
from time import perf_counter, process_time, thread_time
from typing import TypeVar

from numba.core import event

Item = TypeVar("Item")

COARSEST_TICK = 1e-4  # seconds; a CTU takes a few thousandths


def fine_enough(clock: Callable[[], float]) -> Callable[[], float]:
    """A CPU clock, or the wall clock if that ticks too slowly. On Windows it claims 100 ns, and ticks every 15.6 ms."""

    def tick() -> float:
        start = clock()
        while (now := clock()) == start:
            pass
        return now - start

    return clock if any(tick() < COARSEST_TICK for _ in range(3)) else perf_counter


_own_time = fine_enough(thread_time)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Adds up the time under Numba's compiler lock, which is also held to load from the cache."""

    depth = 0
    seconds = 0.0

    def on_start(self, _: object) -> None:
        self.depth += 1
        self.seconds -= _own_time() if self.depth == 1 else 0

    def on_end(self, _: object) -> None:
        self.seconds += _own_time() if self.depth == 1 else 0
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def cpu_time() -> float:
    """Seconds that this thread has run. Decoders and progress bars have threads of their own."""
    return _own_time() - _compiling.seconds


class Stopwatch:
    """Adds up the CPU time inside `with` blocks: this thread's, and that of the process's other threads."""

    def __init__(self) -> None:
        self._own = self._others = 0.0

    def __enter__(self) -> None:
        self._others -= process_time() - thread_time()
        self._own -= cpu_time()

    def __exit__(self, *_: object) -> None:
        self._own += cpu_time()
        self._others += process_time() - thread_time()

    def timing(self, items: Iterator[Item]) -> Iterator[Item]:
        """The items, with the time that it takes to make them added."""
        while True:
            with self:
                made = list(islice(items, 1))
            if not made:
                return
            yield made.pop()

    def sparing(self, items: Iterator[Item]) -> Iterator[Item]:
        """The items, for code that is being timed, with the time that it takes to make them left out."""
        while True:
            self.__exit__()
            try:
                made = list(islice(items, 1))
            finally:
                self.__enter__()
            if not made:
                return
            yield made.pop()

    def take(self) -> tuple[float, float]:
        """Both sums since the last call."""
        sums, self._own, self._others = (self._own, max(self._others, 0.0)), 0.0, 0.0
        return sums
