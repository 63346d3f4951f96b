"""What is said when a strategy fails: the cause, the author's own file and line, and what to do about it."""

import re
import traceback
from collections.abc import Callable
from pathlib import Path

from minivvc.common.errors import OutOfBoundsError, StrategyError, is_notebook_cell, where_is
from minivvc.common.paths import PACKAGE
from minivvc.jit.explaining import CompileError

_REMEDIES = {  # by some words of the cause
    "read-only": "the block's arrays are read-only, so work on a copy",
    "'NoneType' object": "test `is not None` first, since parent, left, above and a reference can each be None",
}


def failure(
    heading: str, error: BaseException, run_plain: Callable[[], None] | None = None, has_one_base: bool = False
) -> StrategyError:
    """Explain an error. If it came from a compiled strategy, `run_plain` does the same again in plain Python."""
    if isinstance(error, CompileError):
        remedy = ", or run it as plain Python with the option compiled=false" if run_plain else ""
        return StrategyError(f"{heading}: {error}{remedy}")
    is_one_line = isinstance(error, IndexError) and (run_plain or isinstance(error, OutOfBoundsError))
    if run_plain:
        try:  # Machine code does not know the wrong value, and often not the line. The same source in Python does.
            run_plain()
        except Exception as again:
            error = again
    frames = _own_frames(error)
    cause = describe(error)
    remedies = [remedy for words, remedy in _REMEDIES.items() if words in cause]
    if frames:
        # The fault may have come to light in a library. The author's files are those beside the strategy's own.
        last = [frame for frame in frames if Path(frame.filename).parent == Path(frames[0].filename).parent][-1]
        if not isinstance(error, OutOfBoundsError):
            cause += f", at {where_is(last.filename, last.lineno or 0)}"
        if has_one_base and re.search(r"\bbases(?!\[0\]|:)", last.line or ""):
            remedies.append("this block has one base, so loop over block.bases")
    return StrategyError("; ".join([f"{heading}: {cause}", *remedies]), "" if is_one_line else _traceback(error))


def describe(error: BaseException) -> str:
    """Return an exception in one line."""
    if isinstance(error, CompileError):
        return str(error)
    name = "IndexError" if isinstance(error, OutOfBoundsError) else type(error).__name__
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return f"{name}: {' '.join(lines[:2])}" if lines else name


def _own_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """Return the traceback's frames, without those of the encoder and of Numba."""
    frames = traceback.extract_tb(error.__traceback__)
    return [frame for frame in frames if not _is_ours(Path(frame.filename))]


def _is_ours(file: Path) -> bool:
    return file.is_relative_to(PACKAGE) or "numba" in file.parts


def _traceback(error: BaseException) -> str:
    frames = _own_frames(error)
    for frame in frames:
        if is_notebook_cell(frame.filename):
            frame.filename = "<cell>"
    lines = traceback.StackSummary.from_list(frames).format()
    return "".join(["Traceback (most recent call last):\n", *lines, describe(error), "\n"]) if frames else ""
