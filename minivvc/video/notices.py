"""Telling the user what is being done to their video."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_quiet = ContextVar("quiet", default=False)


def notice(message: str) -> None:
    if not _quiet.get():
        logging.getLogger("minivvc").warning(message)


@contextmanager
def quietly() -> Iterator[None]:
    """Suppress the notices, for reading a clip again."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)
