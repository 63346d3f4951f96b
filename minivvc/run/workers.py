"""Run tasks in other processes. A worker that crashes takes no other with it, and none outlives its parent.

Each worker has a pipe of its own, and the parent has no threads. So when a worker dies, even half way through a
message, the parent simply reads the end of that pipe.
"""

import faulthandler
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from minivvc.common.errors import MinivvcError

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Answers = Generator[tuple[int, Answer | BaseException], None, None]

LONGEST_WAIT = 0.2  # seconds; on Windows, Ctrl-C is heard only between waits
INTERRUPTS = {signal.SIGINT, signal.SIGTERM}


class WorkerDiedError(MinivvcError):
    """A worker's process ended before it had answered."""


class Workers(AbstractContextManager["Workers"]):
    """Up to so many processes, which are started as they are needed, and serve one `run` after another."""

    def __init__(self, processes: int, may_fork: bool = False) -> None:
        self._most = processes
        self._may_fork = may_fork
        self._workers: list[_Worker] = []

    def __exit__(self, *_: object) -> None:
        with _interrupts_held():
            while self._workers:
                self._workers.pop().stop()

    def start(self, preparation: Callable[[], None]) -> None:
        """Start all the workers now. Each calls `preparation` while it waits for its first task."""
        while len(self._workers) < self._most:
            self._add(preparation)

    def run(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Answers[Answer]:
        """Yield each task's index and its answer or exception, as they finish. Tasks are drawn only as needed."""
        running: dict[_Worker, int] = {}
        try:
            for index, task in enumerate(tasks):
                finished = [self._collect(running)] if len(running) == self._most else []
                worker = next((each for each in self._workers if each not in running), None) or self._add()
                running[worker] = index
                with suppress(OSError):  # it has died, which `_collect` will find
                    worker.connection.send((work, task))
                yield from finished
            while running:
                yield self._collect(running)
        finally:
            for worker in running:  # or a later run would get their answers
                self._remove(worker)

    def _collect(self, running: dict["_Worker", int]) -> tuple[int, Any]:
        """Wait for the next answer. A crash of a worker is that worker's answer."""
        while not (ready := wait([worker.connection for worker in running], LONGEST_WAIT)):
            pass
        worker = next(worker for worker in running if worker.connection in ready)
        try:
            message = worker.connection.recv_bytes()
        except (EOFError, OSError):
            self._remove(worker)
            return running.pop(worker), WorkerDiedError(
                "a worker process died: it crashed, was killed or ran out of memory"
            )
        return running.pop(worker), pickle.loads(message)

    def _add(self, preparation: Callable[[], object] = int) -> "_Worker":
        # A forked process is ready at once, and not in a second. That is safe only on Linux, with no other thread.
        can_fork = self._may_fork and sys.platform == "linux" and threading.active_count() == 1
        if not can_fork and os.name == "posix":
            resource_tracker.ensure_running()  # now, because starting it lets interrupts through
        with _interrupts_held():
            self._workers.append(_Worker("fork" if can_fork else "spawn", preparation))
        return self._workers[-1]

    def _remove(self, worker: "_Worker") -> None:
        with _interrupts_held():
            if worker in self._workers:
                self._workers.remove(worker)
                worker.stop()


class _Worker:
    def __init__(self, method: str, preparation: Callable[[], object]) -> None:
        context: Any = multiprocessing.get_context(method)
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, preparation))
        us = multiprocessing.current_process()
        was_daemon, us.daemon = us.daemon, False  # a daemon may start no process, lest it leave orphans; ours follow us
        try:
            with theirs, warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # of NumPy's own threads
                self._process.start()
        finally:
            us.daemon = was_daemon

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self.connection.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Delay Ctrl-C, so that no process is lost track of. A new worker inherits this until it is ready to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, INTERRUPTS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection, preparation: Callable[[], object]) -> None:
    """This is the whole life of a worker."""
    _follow_parent()
    preparation()
    with suppress(EOFError, OSError):  # the parent has gone
        while message := connection.recv_bytes():
            connection.send_bytes(_answer(message))


def _answer(message: bytes) -> bytes:
    try:
        work, task = pickle.loads(message)
        answer = work(task)
        sys.stderr.flush()  # a worker is killed in the end, and would lose what a strategy has printed
        return pickle.dumps(answer)
    except BaseException as error:
        if not isinstance(error, MinivvcError):
            error.add_note("".join(["In a worker:\n", *traceback.format_tb(error.__traceback__)]))
        try:
            pickle.loads(answer := pickle.dumps(error))
        except Exception:
            return pickle.dumps(MinivvcError(f"a worker failed with {type(error).__name__}: {error}"))
        return answer


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, INTERRUPTS)
    sys.stdout = sys.stderr  # standard output may be carrying the parent's results
    faulthandler.enable(2, all_threads=False)  # a crash shows where it was; the parent says what the task was

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
