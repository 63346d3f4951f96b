"""The first run, which compiles every kernel. A second core shares the work, and a bar can show how far it is.

Kernels are compiled as their modules are imported. A helper process starts with the module that an encode comes to
last, and takes its routines in the opposite order. The two meet in the middle, since each finds the other's work in
the cache.
"""

import atexit
import logging
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module

from minivvc.common import machine
from minivvc.jit.caching import store

_IN_HELPER = "MINIVVC_COMPILES_AHEAD"  # an environment variable
IS_HELPER = _IN_HELPER in os.environ

Watcher = Callable[[int, int], None]  # takes the number of functions that are ready, and the number known so far
_watchers: list[Watcher] = []
_helpers: "list[subprocess.Popen[bytes]]" = []


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def compiling(ready: int, known: int) -> None:
    """Hear that a kernel or a routine is not in the cache."""
    _announce()
    _start_helper()
    for watcher in _watchers:
        watcher(ready, known)


@cache
def _announce() -> None:
    what = "; this happens once, in about half a minute" if store.is_empty() else " that are new or have changed"
    logging.getLogger("minivvc").warning(f"compiling the encoder's kernels{what}")


@cache
def _start_helper() -> None:
    """Start the helper, unless this is a worker. If it fails, this process simply does all the work."""
    if IS_HELPER or multiprocessing.parent_process() or machine.cores() < 2 or not store.folder():
        return
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {_IN_HELPER: "1", "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        _helpers.append(helper)
        atexit.register(stop_helper)


def stop_helper() -> None:
    while _helpers:
        with _helpers.pop() as helper:
            helper.kill()


def _exit_with_parent() -> None:
    """The helper's standard input ends when its parent does, however that happens."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    import_module("minivvc.encoder.ctu")
