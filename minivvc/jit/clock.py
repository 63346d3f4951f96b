"""CPU time that leaves out compilation, so that a strategy is not charged for compiling its kernels."""

from time import thread_time

from numba.core import event


class _Compiling(event.Listener):  # type: ignore[misc]
    """Adds up the time under Numba's compiler lock, which is also held to load from the cache."""

    depth = 0
    seconds = 0.0

    def on_start(self, _: object) -> None:
        self.depth += 1
        self.seconds -= thread_time() if self.depth == 1 else 0

    def on_end(self, _: object) -> None:
        self.seconds += thread_time() if self.depth == 1 else 0
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def cpu_time() -> float:
    """Seconds that this thread has run. Decoders and progress bars have threads of their own."""
    return thread_time() - _compiling.seconds
