"""Numba's pages about code that it cannot compile, cut down to the author's line and the cause."""

import linecache
import os
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from minivvc.common.errors import MinivvcError, where_is

_PREAMBLE = ("Failed in nopython mode", "During:", "File ", "raised from")
_READ_ONLY = "that would write to a read-only array"
_PLAINER = {  # what Numba says, and what it means
    r"No implementation of function .*? >>> (setitem|store)\(readonly .*": _READ_ONLY,
    r"No implementation of function Function\(<ufunc.*? >>> (\w+)\(.*readonly [^,]*(, \w+)*\)\) There.*": _READ_ONLY,
    r"- Resolution failure .*readonly.*": _READ_ONLY,
    r"'NoneType' object has no attribute 'args'": _READ_ONLY,  # as after -=
    r"- Resolution failure .*": "that method does not take such arguments in compiled code; write a loop in its place",
    r"No implementation of function .*? >>> (\S*?)\(.*?, (\w+)=.*? There are.*": (
        r"compiled, \1 does not take that \2; leave it out, and loop over the rows or columns yourself"
    ),
    r"No implementation of function .*? >>> (\S*?\(.*?\)) There are.*": (
        r"there is no compiled \1; check the arguments, and keep to numbers, tuples and arrays"
    ),
    r"Untyped global name '(\w+)'.*<class 'function'>.*": (
        r"\1 is a plain function; give it @compiled, or in the encoder @routine"
    ),
    r"Untyped global name '(\w+)'.*<class '(.*?)'>.*": (
        r"compiled code cannot use \1, which is a \2; make it a tuple or an array"
    ),
    r"Unknown attribute '(\w+)' of type (\S+).*": r"\2 has no attribute \1 in compiled code; do without it",
}


class CompileError(MinivvcError):
    """A function is beyond Numba. The message is one line."""


_failures: list[tuple[str, CompileError]] = []  # of the compilation at hand, each after its module; the innermost first


@contextmanager
def noting(function: Callable[..., Any]) -> Iterator[None]:
    """Record a failure to compile one function, which Numba would bury in the errors of all its callers."""
    known = len(_failures)
    try:
        yield
    except Exception as error:
        cause = error if isinstance(error, CompileError) else _explain(error, function)
        _failures.append((function.__module__, cause))
        raise
    del _failures[known:]  # Numba found another way


@contextmanager
def explained(trusted: tuple[str, ...] = ()) -> Iterator[None]:
    """Raise the innermost failure of a compilation that is not in one of the `trusted` packages."""
    known = len(_failures)
    try:
        yield
    except Exception:
        causes = [cause for module, cause in _failures[known:] if module.partition(".")[0] not in trusted]
        if not causes or os.environ.get("NUMBA_FULL_TRACEBACKS") == "1":
            raise
        raise causes[0] from None
    finally:
        del _failures[known:]


def _explain(error: Exception, function: Callable[..., Any]) -> CompileError:
    """Put an error in one line. It arose in compiling the function itself, and not one of those that it calls."""
    code = function.__code__
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    steps = [frame.f_locals.get("constraint") for frame, _ in traceback.walk_tb(error.__traceback__)]
    place = getattr(error, "loc", None) or next((step.loc for step in reversed(steps) if step), None)  # of typing
    named = re.findall(rf'{re.escape(Path(code.co_filename).name)}", line (\d+)', text)
    line = place.line if place and place.filename == code.co_filename else int(named[-1]) if named else None
    line = line or code.co_firstlineno

    source = linecache.getline(code.co_filename, line).strip()
    lines = [each.strip() for each in text.splitlines() if each.strip() and not each.strip().startswith(_PREAMBLE)]
    cause = lines[0][:200].rstrip(".:") if lines else type(error).__name__
    for said, meant in _PLAINER.items():
        if match := re.match(said, " ".join(lines)):
            cause = match.expand(meant)[:300]
            break
    if cause == _READ_ONLY:
        name = re.match(r"\w*", source)
        if name and isinstance(function.__globals__.get(name[0]), np.ndarray):
            cause = f"compiled code sees the global array {name[0]} as a constant; make an array inside the function"
        else:
            cause += "; work on a copy"
    where = where_is(code.co_filename, line) + (f" (`{source}`)" if source else "")
    return CompileError(f"cannot compile {where}: {cause}")
