"""Numba for strategies, put off until the first call so that listing strategies stays instant."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a loop over samples with Numba, and cache it. Compiled functions can call each other."""
    return cast(Function, _Deferred(function))


class _Deferred:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function

    @cached_property
    def dispatcher(self) -> Any:
        from minivvc.jit.compiler import cached_dispatcher

        return cached_dispatcher(self._function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:  # how Numba recognises a callee
        return self.dispatcher._numba_type_
