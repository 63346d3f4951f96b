"""Numba for strategies, put off until the first call so that listing strategies stays instant."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from operator import attrgetter
from typing import Any, TypeVar, cast, overload

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, lean: bool) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, lean: bool = False) -> Any:
    """Compile a loop over samples with Numba, and cache it. Compiled functions can call each other.

    `lean=True` saves a microsecond or two a call. Such a function can create arrays only with `scratch`,
    and must be given the same types every time, by position: other types go unnoticed and may crash.
    """
    return _Deferred(function, lean) if function else partial(_Deferred, lean=lean)


def compiled_view(function: Function) -> Function:
    """For the API's own helpers. A lean function's callee may not return an array, so Numba is asked to
    dissolve this one in its caller. Not public."""
    deferred = _Deferred(function, lean=False)
    vars(deferred).update(py_func=function, targetoptions={"inline": "always"})
    return cast(Function, deferred)


class _Deferred:
    __call__ = property(attrgetter("_target"))  # a call goes straight to the target, with no Python frame between

    def __init__(self, function: Callable[..., Any], lean: bool) -> None:
        update_wrapper(self, function)
        self._function, self._lean = function, lean
        self._target: Callable[..., Any] = self._first_call

    def _first_call(self, *arguments: Any, **keywords: Any) -> Any:
        from minivvc.jit.compiler import plugin_kernel

        self._target = plugin_kernel(self._function, arguments if self._lean else None)
        return self._target(*arguments, **keywords)

    @cached_property
    def _numba_type_(self) -> Any:  # how Numba recognises a callee
        from minivvc.jit.compiler import plugin_routine

        return plugin_routine(self._function)
