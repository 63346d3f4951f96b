"""Plugins' functions, which are compiled at their first call, and again if anything that they name has changed.

Numba is not imported until then, so that listing strategies stays instant.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar
from weakref import WeakSet

from minivvc.jit.plugins.marks import Marked, classes

Target = TypeVar("Target", bound=Callable[..., Any])


class Mode(Enum):
    """How every `Deferred` runs. The value is the attribute that a call goes to, with no Python frame between."""

    FAST = "_fast"
    CHECKED = "_checked"  # with an eye on its indices and its arguments' types
    PLAIN = "py_func"


_mode = Mode.FAST
_in_use: WeakSet["Deferred"] = WeakSet()  # called since `look_again`


def compilable(target: Target, /) -> Target:
    """Let compiled code call a function, or the methods of a NamedTuple. From Python they stay plain Python.

    So a debugger can step into them, and Python callers can pass anything.

    >>> @compilable
    ... def is_hopeless(block, base):
    ...     return base.cost > 1.5 * block.best_cost
    """
    if isinstance(target, type):
        classes.append(target)
        return target
    return Compilable(target)  # type: ignore[return-value]


class Compilable(Marked):
    """A function that is compiled into its compiled callers, which pass on whether they are lean and checked."""

    __call__: Any = property(attrgetter("py_func"))

    def __init__(self, function: Callable[..., Any], *, small: bool = False) -> None:
        super().__init__(function, small)

    def __reduce__(self) -> str:
        return self.__qualname__  # as a function is pickled

    def decorator(self) -> Callable[[Any], Any]:
        """Return a decorator that makes the same object again from `py_func`."""
        return partial(Compilable, small=self.is_small)

    @property
    def _numba_type_(self) -> Any:  # how Numba recognises a callee
        from minivvc.jit.plugins.compiler import callee_type

        return callee_type(self)


class Deferred(Compilable):
    """A function that runs compiled when Python calls it, too.

    lean: compile it only for the types of its first call, and unless it `allocates`, without reference counts.
    small: compiled callers share one copy of it, whose loops are not unrolled.
    """

    __call__ = property(attrgetter(_mode.value))

    def __init__(
        self, function: Callable[..., Any], *, lean: bool = False, small: bool = False, allocates: bool = False
    ) -> None:
        super().__init__(function, small=small)
        self._lean, self._allocates = lean, allocates or not lean
        self._code: Any = None
        self._wait_for_call()

    def decorator(self) -> Callable[[Any], Any]:
        return partial(Deferred, lean=self._lean, small=self.is_small, allocates=self._allocates)

    def _wait_for_call(self) -> None:
        self._fast, self._checked = partial(self._first_call, Mode.FAST), partial(self._first_call, Mode.CHECKED)

    def _first_call(self, mode: Mode, /, *arguments: Any, **keywords: Any) -> Any:
        from minivvc.jit.plugins.compiler import MachineCode

        self._code = self._code or MachineCode(self.py_func, self._lean, self._allocates)
        target = self._code.current(arguments, checked=mode is Mode.CHECKED)
        setattr(self, mode.value, target)
        _in_use.add(self)
        return target(*arguments, **keywords)


def look_again() -> None:
    """Let each function's next call find its globals and helpers as they are then."""
    while _in_use:
        _in_use.pop()._wait_for_call()


def current_mode() -> Mode:
    return _mode


def set_mode(mode: Mode) -> None:
    global _mode
    _mode = mode
    Deferred.__call__ = property(attrgetter(mode.value))  # type: ignore[method-assign, assignment]


@contextmanager
def in_mode(mode: Mode) -> Iterator[None]:
    before = _mode
    set_mode(mode)
    try:
        yield
    finally:
        set_mode(before)
