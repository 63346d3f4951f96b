"""minivvc is a guest in its caller's process. Whatever a call changes about that process is undone when it returns."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from minivvc.jit.caching import first_run
from minivvc.strategy.finding import loader

FROZEN_BY_PYTHON = 1000  # Python 3.12 starts with a few hundred frozen objects; `gc.freeze` makes many thousands


@contextmanager
def as_a_guest() -> Iterator[None]:
    """Wrap each public function that runs a strategy in this."""
    try:
        with loader.restoring_path():
            yield
    finally:
        first_run.stop_helper()


@contextmanager
def frozen_heap() -> Iterator[None]:
    """Keep the garbage collector from walking all of Numba's objects, which takes a tenth of a second each time.

    If the caller has frozen objects of its own, nothing is frozen, because Python can only unfreeze all or none.
    """
    if gc.get_freeze_count() > FROZEN_BY_PYTHON:
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
