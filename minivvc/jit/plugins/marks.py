"""What an author has marked for compiling: functions and classes. Numba is not needed for that."""

import sys
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from types import FunctionType
from typing import Any

classes: list[Any] = []  # that compiled code may use


class _Scope:
    """Is true inside its `with` blocks."""

    depth = 0

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1

    def __bool__(self) -> bool:
        return self.depth > 0


plugin_at_work = _Scope()  # Whatever Numba compiles meanwhile is the plugin's, with or without a mark.


def is_compiled() -> bool:
    """Return True in compiled code. A branch that this rules out is dropped unread, so it may hold any Python.

    >>> if not is_compiled():
    ...     block.note(base, step, direction, "too far")
    """
    return False


class Marked:
    """A function that compiled code may call."""

    __call__: Any
    __qualname__: str

    def __init__(self, function: Callable[..., Any], small: bool) -> None:
        settle_annotations(function)
        update_wrapper(self, function)
        self.py_func, self.is_small = function, small


def settle_annotations(function: Any) -> None:
    """Turn a function's annotations into text if one has a name that exists only for type checkers.

    From Python 3.14, looking at a signature would otherwise evaluate that name, and fail.
    """
    if sys.version_info >= (3, 14):
        import annotationlib

        try:
            annotationlib.get_annotations(function)
        except NameError:
            function.__annotations__ = annotationlib.get_annotations(function, format=annotationlib.Format.STRING)


def members_of(cls: type) -> Iterator[tuple[str, Any, bool]]:
    """Yield the name and function of each method and property of a class, and whether it is a property."""
    for name, member in vars(cls).items():
        function = member.fget if isinstance(member, property) else member
        function = member.func if isinstance(member, cached_property) else function
        is_own = isinstance(function, FunctionType) and function.__module__ == cls.__module__
        if is_own and (not name.startswith("__") or name == "__getitem__") and name not in ("_replace", "_asdict"):
            yield name, function, function is not member


def positional(function: Any) -> Any:
    """Return a copy of a function with ordinary parameters in place of keyword-only ones, which Numba mistakes."""
    code, named = function.__code__, function.__kwdefaults__ or {}
    names = code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]
    defaults = (*(function.__defaults__ or ()), *(named.get(name) for name in names))
    code = code.replace(co_argcount=code.co_argcount + len(names), co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, function.__name__, defaults or None, function.__closure__)
