"""CPU time that leaves out compilation, so that a strategy is not charged for compiling its kernels."""

from collections.abc import Callable
from time import perf_counter, thread_time

from numba.core import event

COARSEST_TICK = 1e-4  # seconds; a CTU takes a few thousandths


def fine_enough(clock: Callable[[], float]) -> Callable[[], float]:
    """Return a CPU clock, or the wall clock if that ticks too slowly.

    On Windows it claims 100 ns, and ticks every 15.6 ms.
    """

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
    cpu_seconds = wall_seconds = 0.0

    def on_start(self, _: object) -> None:
        self.depth += 1
        if self.depth == 1:
            self.cpu_seconds -= _own_time()
            self.wall_seconds -= perf_counter()

    def on_end(self, _: object) -> None:
        if self.depth == 1:
            self.cpu_seconds += _own_time()
            self.wall_seconds += perf_counter()
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def cpu_time() -> float:
    """Return seconds that this thread has run. Decoders and progress bars have threads of their own."""
    return _own_time() - _compiling.cpu_seconds


def compiling_time() -> float:
    """Return the seconds that have gone on compiling, by the wall clock."""
    return _compiling.wall_seconds
