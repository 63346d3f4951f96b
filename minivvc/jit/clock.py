"""The CPU time that an encode is charged: with a strategy's own threads, and without any compiling."""

from collections.abc import Callable
from time import perf_counter, process_time, thread_time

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
_all_time = process_time if _own_time is thread_time else _own_time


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


class _StrategyClock:
    """Adds up the CPU time of the whole process inside its `with` blocks, in which a strategy runs."""

    seconds = other_threads = 0.0  # the second is a part of the first

    def __enter__(self) -> None:
        self._start = _all_time() - _compiling.cpu_seconds, _own_time() - _compiling.cpu_seconds

    def __exit__(self, *_: object) -> None:
        whole = _all_time() - _compiling.cpu_seconds - self._start[0]
        self.seconds += whole
        self.other_threads += whole - (_own_time() - _compiling.cpu_seconds - self._start[1])


strategy_clock = _StrategyClock()


def cpu_time() -> float:
    """Return the seconds that this thread and a strategy's threads have run, but not those of a decoder."""
    return _own_time() - _compiling.cpu_seconds + strategy_clock.other_threads


def compiling_time() -> float:
    """Return the seconds that have gone on compiling, by the wall clock."""
    return _compiling.wall_seconds
