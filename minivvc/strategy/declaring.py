"""`@mmvd_strategy`: a strategy declares whether it is compiled whole."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

from minivvc.common.errors import UsageError
from minivvc.dsp.search.stage import Stage
from minivvc.jit.explaining import CompileError
from minivvc.jit.plugins.deferred import Compilable, Deferred
from minivvc.strategy.options import REQUIRED
from minivvc.strategy.search import MmvdSearch

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def mmvd_strategy(function: Function, /) -> Function: ...
@overload
def mmvd_strategy(*, compiled: bool = False) -> Callable[[Function], Function]: ...
def mmvd_strategy(function: Any = None, /, *, compiled: bool = False) -> Any:
    """Declare a strategy, which compiled strategies can then call too.

    With `compiled=True` Numba compiles all of it, so that its time is its own and not the interpreter's.
    `-s NAME,compiled=false` runs the same function as plain Python.

    >>> @mmvd_strategy(compiled=True)
    ... def nearest(block: MmvdSearch, *, steps: int = 2) -> None:
    ...     for base in block.bases:
    ...         for step in range(steps):
    ...             for direction in DIRECTIONS:
    ...                 block.evaluate(base, step, direction)
    """
    return Declared(function, compiled) if function else partial(Declared, is_compiled=compiled)


class Declared(Compilable):
    """The decorated function. Python and other compiled strategies can call it, as they could the bare one."""

    def __init__(self, function: Callable[..., Any], is_compiled: bool) -> None:
        super().__init__(getattr(function, "py_func", function))
        self.is_compiled = is_compiled
        self._parameters = list(inspect.signature(self.py_func).parameters.values())[1:]  # all but the block

        def whole_strategy(stage: Stage, values: tuple[Any, ...]) -> Any:
            return self(MmvdSearch(stage), *values)

        self.whole = Deferred(whole_strategy)

    def __call__(self, block: MmvdSearch, **options: Any) -> Any:
        if isinstance(block, MmvdSearch):
            values = self.values_of(options) if self.is_compiled else None
            return self.py_func(block, **options) if values is None else self.whole(block._stage, values)
        try:
            return self.py_func(block, **options)
        except (CompileError, AttributeError) as error:
            raise UsageError(
                f"{self.__qualname__} needs more of the API for strategies than the textbook encoder has ({error}); "
                'give it to minivvc.encode, or give the textbook encoder a name such as "proposed"'
            ) from None

    def decorator(self) -> Callable[[Any], Any]:
        return partial(Declared, is_compiled=self.is_compiled)

    def values_of(self, options: dict[str, Any]) -> tuple[Any, ...] | None:
        """Return the values of all options, as `whole` takes them, or None if the call is to run as plain Python."""
        from minivvc.jit.compiler import IS_ENABLED

        known = {each.name: options.get(each.name, each.default) for each in self._parameters}
        if not IS_ENABLED or options.keys() - known or any(value is REQUIRED for value in known.values()):
            return None  # Python says what is wrong
        return tuple(known.values())
