"""The decorators that give Numba to strategies."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast, overload

from minivvc.jit.deferred import Deferred

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, lean: bool) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, lean: bool = False) -> Any:
    """Compile a loop over samples with Numba, and cache it. Compiled functions can call each other.

    `lean=True` saves a microsecond or two a call. Such a function can create arrays only with `scratch`,
    and must be given the same types every time, by position.

    An encode checks neither those types nor any index. `minivvc audit` and `minivvc.testing` check both.
    """
    return Deferred(function, lean=lean) if function else partial(Deferred, lean=lean)


def compiled_view(function: Function) -> Function:
    """For the API's own helpers. A lean function's callee may not return an array, so Numba is asked to
    dissolve this one in its caller. Not public."""
    return cast(Function, Deferred(function, dissolved=True))
