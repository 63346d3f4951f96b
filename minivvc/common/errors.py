"""The errors that minivvc raises on purpose. Each message is one line that names the cause."""

import math
import re
from numbers import Integral
from pathlib import PurePath


class MinivvcError(Exception):
    """The work failed: a damaged clip, a full disk, a stream that does not verify."""

    details = ""

    def _render_traceback_(self) -> list[str]:
        """Return what a notebook shows, in place of a traceback through the encoder."""
        return [*self.details.splitlines(), f"{type(self).__name__}: {self}"]


class UsageError(MinivvcError, ValueError):
    """The request was wrong: a bad option value, an unknown strategy."""


class StrategyError(MinivvcError):
    """A strategy raised an exception. `details` is its traceback, with the author's frames only."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


class OutOfBoundsError(IndexError):
    """A plugin's compiled code has used a wrong index. The message ends with the author's file and line."""


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return `value` if it is an integer in range, or else raise a `UsageError` that names it."""
    if type(value) is int and low <= value <= high:  # the usual case, which is quick to test
        return value
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        limits = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
        raise UsageError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def is_notebook_cell(filename: str) -> bool:
    """Recognise the file name that IPython makes up for a cell, which means nothing to its author."""
    return bool(re.search(r"ipykernel_\d+[/\\]\d+\.py$|^<ipython-input-", filename))


def where_is(filename: str, line: int) -> str:
    return f"{'a cell' if is_notebook_cell(filename) else PurePath(filename).name}, line {line}"


def printable(text: str) -> str:
    """Return a user's text with its control characters spelt out, so that it stays one line and steers no terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
