"""Numba's pages about code that it cannot compile, cut down to the author's line and the cause."""

import linecache
import os
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any

from minivvc.common.errors import MinivvcError, where_is

_PREAMBLE = ("Failed in nopython mode", "During:", "File ", "raised from")
_PLAINER = {  # what Numba says, and what it means
    r"No implementation of function .*? >>> (setitem|store)\(readonly .*": r"\1 would write to a read-only array",
    r"No implementation of function Function\(<ufunc.*? >>> (\w+)\(.*readonly [^,]*(, \w+)*\)\) There.*": (
        r"\1 would write to a read-only array"
    ),
    r"- Resolution failure .*readonly.*": "that would write to a read-only array",
    r"- Resolution failure .*": "that method does not take such arguments in compiled code",
    r"'NoneType' object has no attribute 'args'": "an operator such as -= cannot change a read-only array",
    r"No implementation of function .*? >>> (\S*?\(.*?\)) There are.*": r"there is no compiled \1",
    r"Untyped global name '(\w+)'.*<class 'function'>.*": (
        r"\1 is a plain function; give it @compiled, or in the encoder @routine"
    ),
    r"Untyped global name '(\w+)'.*<class '(.*?)'>.*": r"compiled code cannot use \1, which is a \2",
    r"Unknown attribute '(\w+)' of type (\S+).*": r"\2 has no attribute \1 in compiled code",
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
        cause = error if isinstance(error, CompileError) else _explain(error, function.__code__)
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


def _explain(error: Exception, code: CodeType) -> CompileError:
    """Put an error in one line. It arose in compiling `code` itself, and not one of the functions that it calls."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    steps = [frame.f_locals.get("constraint") for frame, _ in traceback.walk_tb(error.__traceback__)]
    place = getattr(error, "loc", None) or next((step.loc for step in reversed(steps) if step), None)  # of typing
    named = re.findall(rf'{re.escape(Path(code.co_filename).name)}", line (\d+)', text)
    line = place.line if place and place.filename == code.co_filename else int(named[-1]) if named else None
    line = line or code.co_firstlineno

    lines = [each.strip() for each in text.splitlines() if each.strip() and not each.strip().startswith(_PREAMBLE)]
    whole, cause = " ".join(lines), lines[0] if lines else type(error).__name__
    for said, meant in _PLAINER.items():
        if match := re.match(said, whole):
            cause = match.expand(meant)
            break
    source = linecache.getline(code.co_filename, line).strip()
    where = where_is(code.co_filename, line) + (f" (`{source}`)" if source else "")
    return CompileError(f"cannot compile {where}: {cause[:200].rstrip('.:')}")
