"""Run tasks in Pebble's pool of processes. A worker that crashes takes no other with it, and none outlives us."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import psutil
from pebble import ProcessExpired, ProcessPool

from minivvc.common.errors import MinivvcError

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Answers = Generator[tuple[int, Answer | Exception], None, None]

LONGEST_WAIT = 0.2  # seconds; on Windows, Ctrl-C is noticed only between waits
DIED = "a worker process died: it crashed, was killed or ran out of memory"


class Workers(ExitStack):
    """So many processes, which serve one `run` after another until the `with` block ends."""

    def __init__(self, processes: int, may_fork: bool = False) -> None:
        super().__init__()
        self._processes, self._may_fork = processes, may_fork

    def start(self, preparation: Callable[[], object] = int) -> None:
        """Start the workers. Each calls `preparation` while it waits for its first task."""
        # A forked process is ready at once, and not in a second. That is safe only on Linux, with no other thread.
        can_fork = self._may_fork and sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if can_fork else "spawn")
        self._pool = ProcessPool(self._processes, initializer=_follow_parent, initargs=[preparation], context=context)
        self.callback(self._pool.join)
        self.callback(self._pool.stop)
        us = multiprocessing.current_process()
        self.callback(setattr, us, "daemon", us.daemon)
        us.daemon = False  # a daemon may start no process, lest it leave orphans, but ours follow us
        with ExitStack() as starting, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # of NumPy's own threads
            if os.name == "posix":  # workers inherit the mask, and so are deaf to Ctrl-C while they start
                if not can_fork:
                    resource_tracker.ensure_running()  # now, because that resets the mask
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                starting.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            self._pool.schedule(int)  # the pool starts with its first task

    def run(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Answers[Answer]:
        """Yield each task's index and its answer or exception, as they finish. Tasks are drawn only as needed."""
        running: dict[Future[Answer], int] = {}
        for index, task in enumerate(tasks):
            finished = [self._collect(running)] if len(running) == self._processes else []
            if not self._pool.active:
                raise MinivvcError(DIED)
            running[self._pool.schedule(work, [task])] = index
            yield from finished
        while running:
            yield self._collect(running)

    def _collect(self, running: dict[Future[Answer], int]) -> tuple[int, Any]:
        while not (done := wait(running, LONGEST_WAIT, FIRST_COMPLETED).done):
            if not self._pool.active:
                raise MinivvcError(DIED)
        error = (future := done.pop()).exception()
        has_died = isinstance(error, ProcessExpired | BrokenExecutor)
        return running.pop(future), MinivvcError(DIED) if has_died else error or future.result()


def _follow_parent(preparation: Callable[[], object]) -> None:
    """Set a new worker up to end, with any program that it has started, when its parent stops it or dies."""

    def end(*_: object) -> None:
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(1)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            end()

    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=end_with_parent, daemon=True).start()
    sys.stdout = sys.stderr  # standard output may be carrying the parent's results
    faulthandler.enable(2, all_threads=False)  # a crash shows where it was
    preparation()
