"""Plugins' functions, which are compiled at their first call, and again if anything that they name has changed.

Numba is not imported until then, so that listing strategies stays instant.
"""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar, overload
from weakref import WeakSet

from minivvc.jit.plugins.marks import Marked, classes

Target = TypeVar("Target", bound=Callable[..., Any])

_in_use: WeakSet["Deferred"] = WeakSet()  # called since `look_again`


@overload
def compiled(function: Target, /) -> Target: ...
@overload
def compiled(*, small: bool = ...) -> Callable[[Target], Target]: ...
def compiled(function: Any = None, /, *, small: bool = False) -> Any:
    """Compile a function with Numba, and cache it. Python, compiled strategies and such functions can call it.

    Compiled callers get a copy of the function at each call, with its loops unrolled. With `small=True` they share
    one short copy. That is quicker for a little work in each block, where most of the time goes on fetching the code.

    >>> @compiled
    ... def first_error(base):
    ...     view = view_of(base)
    ...     return view.original[0, 0] - view.prediction[0, 0]
    """
    return Deferred(function, small=small) if function else partial(Deferred, small=small)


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
    """A function that is compiled into its compiled callers."""

    __call__: Any = property(attrgetter("py_func"))

    def __init__(self, function: Callable[..., Any], *, small: bool = False) -> None:
        super().__init__(function, small)

    def __reduce__(self) -> str:
        return self.__qualname__  # as a function is pickled

    def decorator(self) -> Callable[[Any], Any]:
        """Return a decorator that makes the same object again from `py_func`."""
        return partial(type(self), small=self.is_small)

    @property
    def _numba_type_(self) -> Any:  # how Numba recognises a callee
        from minivvc.jit.plugins.compiler import callee_type

        return callee_type(self)


class Deferred(Compilable):
    """A function that runs compiled when Python calls it, too."""

    __call__ = property(attrgetter("_target"))  # so that a call has no Python frame in between

    def __init__(self, function: Callable[..., Any], *, small: bool = False) -> None:
        super().__init__(function, small=small)
        self._dispatchers: dict[str, Any] = {}  # by version
        self._target = self._first_call

    def dispatcher(self) -> Any:
        """Return Numba's function, for the globals and helpers as they are now."""
        from minivvc.jit.plugins.compiler import dispatcher_of

        return dispatcher_of(self.py_func, self._dispatchers)

    def _first_call(self, /, *arguments: Any, **keywords: Any) -> Any:
        self._target = self.dispatcher()
        _in_use.add(self)
        return self._target(*arguments, **keywords)


def look_again() -> None:
    """Let each function's next call find its globals and helpers as they are then."""
    while _in_use:
        function = _in_use.pop()
        function._target = function._first_call
