"""`@mmvd_strategy`: a strategy declares that it takes blocks of any shape, and whether it is compiled whole."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

from minivvc.dsp.search.stage import Stage
from minivvc.jit.plugins.deferred import Compilable, Deferred, Mode, current_mode
from minivvc.strategy.comparing import Comparison
from minivvc.strategy.options import REQUIRED
from minivvc.strategy.search import MmvdSearch

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def mmvd_strategy(function: Function, /) -> Function: ...
@overload
def mmvd_strategy(*, compiled: bool = False) -> Callable[[Function], Function]: ...
def mmvd_strategy(function: Any = None, /, *, compiled: bool = False) -> Any:
    """Declare a strategy that takes blocks of any width and height. One without this gets only squares.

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
        self._entries: dict[tuple[type, ...], Deferred] = {}
        self._comparison = Comparison(getattr(self, "__name__", "the strategy"))

    def __call__(self, block: MmvdSearch, **options: Any) -> Any:
        plain = partial(self.py_func, block, **options)
        can_compile = self.is_compiled and isinstance(block, MmvdSearch) and not Comparison.is_running
        if not (can_compile and (found := self.entry(options))):
            return plain()
        entry, values = found
        if current_mode() is Mode.CHECKED:
            return self._comparison.run(block._stage, partial(entry, block._stage, values), plain)
        return entry(block._stage, values)

    def decorator(self) -> Callable[[Any], Any]:
        return partial(Declared, is_compiled=self.is_compiled)

    def entry(self, options: dict[str, Any]) -> tuple[Any, tuple[Any, ...]] | None:
        """Return the machine code, which takes the stage and these values. None if it would not be compiled."""
        from minivvc.jit.compiler import IS_ENABLED

        known = {each.name: options.get(each.name, each.default) for each in self._parameters}
        if not IS_ENABLED or options.keys() - known or any(value is REQUIRED for value in known.values()):
            return None  # Python says what is wrong
        values = tuple(known.values())

        def whole_strategy(stage: Stage, values: tuple[Any, ...]) -> Any:
            return self(MmvdSearch(stage), *values)

        kinds = tuple(map(type, values))
        return self._entries.setdefault(kinds, Deferred(whole_strategy, lean=True, allocates=True)), values
