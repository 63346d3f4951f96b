"""Run tasks in other processes. One that crashes takes no other with it, and none outlives its parent."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, suppress
from typing import TypeVar

from minivvc.common.errors import MinivvcError

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Answers = Generator[tuple[int, Answer | BaseException], None, None]

PATIENCE = 0.2  # seconds; on Windows, Ctrl-C is heard only between waits


class WorkerDiedError(MinivvcError):
    """A task took its process with it."""


def run_all(work: Callable[[Task], Answer], tasks: Iterable[Task], processes: int) -> Answers[Answer]:
    with Workers(processes) as workers:
        yield from workers.run(work, tasks)


class Workers(AbstractContextManager["Workers"]):
    """Up to so many processes, which are started as they are needed, and serve one `run` after another."""

    def __init__(self, processes: int, may_fork: bool = False) -> None:
        """A forked process is ready at once, and not in a second. That is safe only on Linux, with no other thread."""
        self._most = processes
        self._method = "fork" if may_fork and sys.platform == "linux" and threading.active_count() == 1 else "spawn"
        self._workers: list[_Worker] = []

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.stop()

    def start(self, preparation: Callable[[], None]) -> None:
        """Start them all now, and have each get ready."""
        while len(self._workers) < self._most:
            self._workers.append(worker := _Worker(self._method))
            worker.executor.submit(preparation)

    def run(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Answers[Answer]:
        """Yield each task's index and its answer or exception, as they finish. Tasks are drawn only as needed."""
        running: dict[Future[Answer], tuple[int, _Worker]] = {}
        idle = self._workers.copy()

        def collect() -> tuple[int, Answer | BaseException]:
            while not (done := wait(running, PATIENCE, FIRST_COMPLETED).done):
                pass
            future = done.pop()
            index, worker = running.pop(future)
            error = future.exception()
            if isinstance(error, BrokenProcessPool):
                worker.restart()
                error = WorkerDiedError("a worker process died: it crashed, was killed or ran out of memory")
            idle.append(worker)
            return index, error or future.result()

        for index, task in enumerate(tasks):
            if not idle and len(self._workers) < self._most:
                idle.append(_Worker(self._method))
                self._workers += idle
            finished = [] if idle else [collect()]
            worker = idle.pop()
            running[worker.executor.submit(work, task)] = index, worker
            yield from finished
        while running:
            yield collect()


class _Worker:
    """A pool of one, because a pool fails all its tasks when any of its processes dies."""

    def __init__(self, method: str) -> None:
        self._method = method
        self._start()

    def _start(self) -> None:
        self.executor = ProcessPoolExecutor(1, multiprocessing.get_context(self._method), _follow_parent)
        known = set(multiprocessing.active_children())
        us = multiprocessing.current_process()
        was_daemon, us.daemon = us.daemon, False  # a daemon may start no process, lest it leave orphans; ours follow us
        try:
            with warnings.catch_warnings():  # the threads that it warns of are NumPy's and the other workers' own
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                self.executor.submit(int)  # the first task starts the process
        finally:
            us.daemon = was_daemon
        self._processes = set(multiprocessing.active_children()) - known

    def restart(self) -> None:
        self.stop()
        self._start()

    def stop(self) -> None:
        for process in self._processes:
            with suppress(OSError, ValueError):
                process.kill()
        self.executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stdout = sys.stderr  # standard output may be carrying the parent's results
    faulthandler.enable(all_threads=False)  # a crash shows where it was; the parent says what the task was

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
