"""The first run, which compiles every kernel. A second core shares the work, and a bar can show how far it is.

Kernels are compiled as their modules are imported. A helper process imports the same modules, starting with those that
an encode comes to last. The two meet in the middle, since each finds in the cache what the other has done.
"""

import atexit
import logging
import multiprocessing
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module

from minivvc.common import machine
from minivvc.common.paths import PACKAGE
from minivvc.jit.caching import store

_IN_HELPER = "MINIVVC_COMPILES_AHEAD"  # an environment variable

Watcher = Callable[[int, int], None]  # takes the number of functions that are ready, and the number in all
_watchers: list[Watcher] = []
_helpers: "list[subprocess.Popen[bytes]]" = []


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def compiling(function: Callable[..., object], ready: int) -> None:
    """Hear that a kernel or a routine is not in the cache, when so many others are ready."""
    _announce()
    if function.__module__ in _census():
        _start_helper()
        for watcher in _watchers:
            watcher(ready, sum(map(len, _census().values())))


@cache
def _announce() -> None:
    what = "; this happens once, in about half a minute" if store.is_empty() else " that are new or have changed"
    logging.getLogger("minivvc").warning(f"compiling the encoder's kernels{what}")


@cache
def _census() -> dict[str, list[str]]:
    """List the decorators in each module that has any. Importing a module to ask it would compile them."""
    return {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): decorators
        for path in sorted((PACKAGE / "dsp").rglob("*.py"))
        if (decorators := re.findall("^@(kernel|routine)$", path.read_text("utf-8"), re.MULTILINE))
    }


@cache
def _start_helper() -> None:
    """Start the helper, unless this is a worker. If it fails, this process simply does all the work."""
    if _IN_HELPER in os.environ or multiprocessing.parent_process() or machine.cores() < 2 or not store.folder():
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
    for module, decorators in reversed(_census().items()):
        if "kernel" in decorators:
            import_module(module)
