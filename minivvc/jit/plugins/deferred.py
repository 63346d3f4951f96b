"""What plugins may have compiled: functions, at their first call, and classes. Also the switch for checked runs.

Numba is not imported until then, so that listing strategies stays instant.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial, update_wrapper
from operator import attrgetter
from types import FunctionType
from typing import Any, TypeVar, overload

Target = TypeVar("Target", bound=Callable[..., Any])

classes: dict[type, tuple[type, ...]] = {}  # that compiled code may use, and the Python classes that stand in for each

# A call goes straight to the machine code, with no Python frame between.
_FAST, _CHECKED = property(attrgetter("_fast")), property(attrgetter("_checked"))


@overload
def compilable(target: Target, /) -> Target: ...
@overload
def compilable(*, stand_ins: tuple[type, ...]) -> Callable[[Target], Target]: ...
def compilable(target: Any = None, /, *, stand_ins: tuple[type, ...] = ()) -> Any:
    """Let compiled code call a function, or the methods of a NamedTuple. From Python they stay plain Python.

    So a debugger can step into them, and Python callers can pass anything.

    >>> @compilable
    ... def is_hopeless(block, base):
    ...     return base.cost > 1.5 * block.best_cost
    """
    if target is None:
        return partial(compilable, stand_ins=stand_ins)
    if isinstance(target, type):
        classes[target] = stand_ins
        return target
    return Compilable(target)


class Compilable:
    """A function that is compiled into its compiled callers, which pass on whether they are lean and checked."""

    __call__ = property(attrgetter("py_func"))
    __qualname__: str

    def __init__(self, function: Callable[..., Any], *, small: bool = False) -> None:
        update_wrapper(self, function)
        self.py_func, self.is_small = function, small

    def __reduce__(self) -> str:
        return self.__qualname__  # as a function is pickled

    def decorator(self) -> Callable[[Any], Any]:
        """What makes the same again from `py_func`."""
        return partial(Compilable, small=self.is_small)

    @cached_property
    def _numba_type_(self) -> Any:  # how Numba recognises a callee
        from minivvc.jit.compiler import plugin_routine

        return plugin_routine(self.py_func, self.is_small)


class Deferred(Compilable):
    """A function that runs compiled when Python calls it, too.

    lean: compile it only for the types of its first call, and unless it `allocates`, without reference counts.
    small: compiled callers share one copy of it, whose loops are not unrolled.
    """

    __call__ = _FAST

    def __init__(
        self, function: Callable[..., Any], *, lean: bool = False, small: bool = False, allocates: bool = False
    ) -> None:
        super().__init__(function, small=small)
        self._lean, self._allocates = lean, allocates or not lean
        self._signature: tuple[Any, ...] | None = None
        self._fast, self._checked = partial(self._first_call, False), partial(self._first_call, True)

    def decorator(self) -> Callable[[Any], Any]:
        return partial(Deferred, lean=self._lean, small=self.is_small, allocates=self._allocates)

    def _first_call(self, checked: bool, /, *arguments: Any, **keywords: Any) -> Any:
        from minivvc.jit.compiler import plugin_kernel, signature_of

        signature = self._signature
        if self._lean and signature is None:
            signature = signature_of(arguments)
        target = plugin_kernel(self.py_func, signature, checked, self._allocates)
        self._signature = signature  # one for both forms, so that the checks are of what the fast one does
        setattr(self, "_checked" if checked else "_fast", target)
        return target(*arguments, **keywords)


def set_checked(checked: bool) -> None:
    """From now on every `Deferred` runs with its indices and its arguments' types checked, or runs at full speed."""
    Deferred.__call__ = _CHECKED if checked else _FAST  # type: ignore[method-assign, assignment]


def members_of(cls: type) -> Iterator[tuple[str, Any, bool]]:
    """The name and the function of each method and property that a class defines, and whether it is a property."""
    for name, member in vars(cls).items():
        function = member.fget if isinstance(member, property) else member
        is_own = isinstance(function, FunctionType) and function.__module__ == cls.__module__
        if is_own and (not name.startswith("__") or name == "__getitem__") and name not in ("_replace", "_asdict"):
            yield name, function, isinstance(member, property)


def positional(function: Any) -> Any:
    """The same function with ordinary parameters in place of keyword-only ones, which Numba mistakes."""
    code, named = function.__code__, function.__kwdefaults__ or {}
    if not code.co_kwonlyargcount:
        return function
    names = code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]
    defaults = (*(function.__defaults__ or ()), *(named.get(name) for name in names))
    code = code.replace(co_argcount=code.co_argcount + len(names), co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, function.__name__, defaults, function.__closure__)
