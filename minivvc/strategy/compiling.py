"""`@compiled`: Numba for the functions that a strategy calls."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

from minivvc.jit.plugins.deferred import Deferred

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, lean: bool = ..., small: bool = ...) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, lean: bool = False, small: bool = False) -> Any:
    """Compile a function with Numba, and cache it. Python, compiled strategies and such functions can call it.

    `lean=True` saves a microsecond or two on a call from Python. Such a function can create arrays only with
    `scratch`, and must be given the same types every time, by position.

    An encode checks neither those types nor any index. `minivvc audit` and `minivvc.testing` check both.

    Compiled callers get a copy of the function at each call, with its loops unrolled. With `small=True` they share
    one short copy. That is quicker for a little work in each block, where most of the time goes on fetching the code.

    >>> @compiled
    ... def first_error(base):
    ...     view = view_of(base)
    ...     return view.original[0, 0] - view.prediction[0, 0]
    """
    return Deferred(function, lean=lean, small=small) if function else partial(Deferred, lean=lean, small=small)
