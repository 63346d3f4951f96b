"""A hash of all that Numba bakes into a function's machine code, taken from the live objects.

That is its bytecode and the value of everything it names: constants, tables, record classes and, in turn, the
functions it calls. No source file is read, since a file can change after its import, and says nothing of a table
that was loaded from elsewhere.
"""

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import types

from minivvc.jit.plugins.deferred import Compilable, classes, members_of

# The plain functions that kernels may call: those that are copied into them, with their options, and those that
# they know only by a symbol, each with a way to get its signature.
inlined: dict[Callable[..., Any], dict[str, Any]] = {}
linked: dict[Callable[..., Any], Callable[[], object]] = {}

# What these define is known by its name, because the cache is kept apart by their versions.
_VERSIONED = ("builtins", "math", "cmath", "operator", "_operator", "random", "numpy", "numba", "minivvc.jit")
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)
_CODE = ("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_exceptiontable")
_PARAMETERS = ("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags")
_PLACE = ("co_qualname", "co_filename", "co_firstlineno", "co_linetable")  # an exception says where it was raised
_UNSET = "<unset>"


class OpaqueError(Exception):
    """There is no telling what a value would compile to."""


class Fingerprint(NamedTuple):
    whole: str
    parts: dict[Callable[..., Any], str]  # of each function alone, with no more of its callees than their names
    symbols: list[Callable[..., Any]]  # the routines that it must be linked to


def fingerprint(function: Callable[..., Any], settings: object) -> Fingerprint:
    """Of `function`, of all that it calls, however indirectly, and of the settings that it is compiled with."""
    walk = _Walk(function)
    parts = {reached: _hash(walk.describe_function(reached)) for reached in walk.functions}  # which grows meanwhile
    return Fingerprint(_hash([walk.describe(settings), walk.calls, list(parts.values())]), parts, walk.symbols)


class _Walk:
    """Turns values into nested lists of plain ones, whose `repr` is the same in every process."""

    def __init__(self, first: Callable[..., Any]) -> None:
        self.functions = [first]
        self.calls: list[int] = []  # which of them each name stands for
        self.symbols: list[Callable[..., Any]] = []
        self._names: tuple[str, ...] = ()  # that the function at hand might look up in a module
        self._modules: list[ModuleType] = []  # being described

    def describe_function(self, function: Any) -> object:
        if not isinstance(function, FunctionType):
            raise OpaqueError(function)
        global_names, self._names = _names_in(function.__code__)
        try:
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
        except ValueError:  # a variable that has no value yet
            raise OpaqueError(function) from None
        named = [function.__globals__.get(name, _UNSET) for name in global_names]
        defaults = function.__defaults__, function.__kwdefaults__
        return self.describe([function.__module__, function.__qualname__, function.__code__, defaults, cells, named])

    def describe(self, value: Any) -> object:
        match value:
            case _ if type(value) in _PLAIN:
                return value
            case Enum():
                return [self.describe(type(value)), value.name]
            case np.ndarray() | np.generic() if not value.dtype.hasobject:
                layout = value.dtype, value.shape, value.strides
                return [type(value).__name__, layout, hashlib.sha256(value.tobytes()).hexdigest()]
            case np.dtype():
                return value
            case tuple() | list():
                return [self.describe(type(value)), *map(self.describe, value)]
            case dict():
                return self.describe(list(value.items()))
            case frozenset():
                return sorted(repr(self.describe(item)) for item in value)
            case CodeType():
                return [self.describe(getattr(value, name)) for name in (*_CODE, *_PARAMETERS, *_PLACE)]
            case ModuleType():
                return self._describe_module(value)
            case Compilable():
                return self._describe_callee(value.py_func, {"small": value.is_small})
            case type() if value in classes:
                methods = [[name, self._describe_callee(function, {})] for name, function, _ in members_of(value)]
                fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
                return [value.__module__, value.__qualname__, self.describe(fields), methods]
            case FunctionType() if value in inlined:
                return self._describe_callee(value, inlined[value])
            case FunctionType() if value in linked:
                self.symbols.append(value)
                return [value.__module__, value.__qualname__, self.describe(linked[value]())]
            case type() if issubclass(value, Enum):
                members = {name: member.value for name, member in value.__members__.items()}
                return [value.__module__, value.__qualname__, issubclass(value, int), self.describe(members)]
            case type() if issubclass(value, tuple) and hasattr(value, "_fields"):
                fields = value._fields, getattr(value, "_field_defaults", None)
                return [value.__module__, value.__qualname__, self.describe(fields)]
            case types.Omitted():
                return ["omitted", self.describe(value.value)]
            case types.Type() if not isinstance(value, types.Callable):
                taught = [cls for cls in classes if getattr(cls, "numba_type", None) == value]
                return [value.name, self.describe([value.key, taught])]
        module, name = getattr(value, "__module__", "numpy"), getattr(value, "__name__", "")
        if _is_versioned(module) and getattr(sys.modules.get(module), name, None) is value:
            return f"{module}.{name}"
        raise OpaqueError(value)

    def _describe_callee(self, function: Callable[..., Any], options: dict[str, Any]) -> object:
        if function not in self.functions:
            self.functions.append(function)
        self.calls.append(self.functions.index(function))
        return [function.__qualname__, options]

    def _describe_module(self, module: ModuleType) -> object:
        if _is_versioned(module.__name__) or module in self._modules:
            return module.__name__
        self._modules.append(module)
        attributes = [self.describe(getattr(module, name, _UNSET)) for name in self._names]
        return [self._modules.pop().__name__, attributes]


def _is_versioned(module: str | None) -> bool:
    return any(f"{module}.".startswith(f"{name}.") for name in _VERSIONED)


@cache
def _names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that a function reads, and all its names, attributes too."""
    parts = list(_with_nested(code))
    read = {step.argval for part in parts for step in dis.get_instructions(part) if step.opname == "LOAD_GLOBAL"}
    return tuple(sorted(read)), tuple(name for part in parts for name in part.co_names)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _hash(description: object) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()
