"""A hash of all that Numba bakes into a function's machine code, taken from the live objects.

That is its bytecode and the value of everything it names: constants, tables, record classes and, in turn, the
functions it calls. No source file is read, since a file can change after its import, and says nothing of a table
that was loaded from elsewhere.
"""

import dis
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import types

from minivvc.common.paths import PACKAGE
from minivvc.jit import routines
from minivvc.jit.lowering.objects import CallbackType, ObjectType, attribute_type
from minivvc.jit.objects import fields_of, header_of

inlined: dict[Callable[..., Any], dict[str, Any]] = {}  # the functions that are copied into callers, with their options

# What these define is known by its name, because the cache is kept apart by their versions.
_LIBRARIES = ("builtins", "math", "cmath", "operator", "_operator", "random", "numpy", "numba")
_VERSIONED = (*_LIBRARIES, "minivvc.jit", "minivvc.standard.integers")  # `jit` supplies the machine code of `log2`
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)
_CODE = ("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_exceptiontable")
_PARAMETERS = ("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags")
_PLACE = ("co_qualname", "co_firstlineno", "co_linetable")  # an exception says where it was raised
_UNSET = "<unset>"


def hash_of_folders(*folders: str) -> list[str]:
    """Hash some of the code that decides how things are compiled. Call it on import, before any later edit."""
    paths = (path for folder in folders for path in sorted((PACKAGE / folder).glob("*.py")))
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]


class Fingerprint(NamedTuple):
    hash: str
    is_portable: bool  # whether it holds in other processes too
    known_by_id: list[object]  # these must stay alive, or others could take their place


class Walk:
    """Turns values into nested lists of plain ones, whose `repr` is the same in every process."""

    COMPILER = hash_of_folders("jit", "jit/caching", "jit/lowering")

    def __init__(self) -> None:
        self.functions: list[Callable[..., Any]] = []
        self._calls: list[int] = []  # which of them each name stands for
        self._classes: list[type] = []  # of the objects that they use
        self._opaque: list[object] = []
        self._names: tuple[str, ...] = ()  # that the function at hand might look up in a module
        self._modules: list[ModuleType] = []  # being described

    def fingerprint(self, function: Callable[..., Any], settings: object) -> Fingerprint:
        """Hash `function`, all that it calls, however indirectly, and the settings that it is compiled with."""
        described = [self.COMPILER, self.describe_callee(function, {}), self.describe(settings)]
        described += (self.describe_function(reached) for reached in self.functions)  # which grows meanwhile
        codes = [reached.__code__ for reached in self.functions if isinstance(reached, FunctionType)]
        names = sorted({name for code in codes for name in names_in(code)[1]})
        described += (self._describe_members(cls, names) for cls in self._classes)  # and so does this
        digest = hashlib.sha256(repr([described, self._calls]).encode()).hexdigest()
        return Fingerprint(digest, not self._opaque, self._opaque)

    def describe_function(self, function: Any) -> object:
        if not isinstance(function, FunctionType):
            return self.describe_opaque(function)
        global_names, self._names = names_in(function.__code__)
        try:
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
        except ValueError:  # a variable that has no value yet
            return self.describe_opaque(object())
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
                file = value.co_filename.removeprefix(f"{PACKAGE}{os.sep}")  # so that all copies share their kernels
                return [file, *(self.describe(getattr(value, name)) for name in (*_CODE, *_PARAMETERS, *_PLACE))]
            case ModuleType():
                return self._describe_module(value)
            case FunctionType() if value in inlined:
                return self.describe_callee(value, inlined[value])
            case FunctionType() if value in routines.of_function:
                return self.describe(routines.of_function[value])
            case routines.Routine():
                result, defaults = value.signature.return_type, value.function.__defaults__
                names = value.function.__code__.co_varnames[: len(value.signature.args)]
                return [value.slot.name, self.describe([result, value.signature.args, names, defaults])]
            case ObjectType():
                self._classes += [cls for cls in value.classes if cls not in self._classes]
                return [header_of(cls) for cls in value.classes]
            case CallbackType():
                return ["callback", self.describe([value.result, value.parameters])]
            case type() if value in routines.constructors:
                return self.describe(routines.constructors[value])
            case type() if issubclass(value, Enum):
                members = {name: member.value for name, member in value.__members__.items()}
                return [value.__module__, value.__qualname__, issubclass(value, int), self.describe(members)]
            case type() if issubclass(value, tuple) and hasattr(value, "_fields"):
                fields = value._fields, getattr(value, "_field_defaults", None)
                return [value.__module__, value.__qualname__, self.describe(fields)]
            case types.Omitted():
                return ["omitted", self.describe(value.value)]
            case types.Type() if not isinstance(value, types.Callable):
                return [value.name, self.describe(value.key)]
        module, name = getattr(value, "__module__", "numpy"), getattr(value, "__name__", "")
        if is_versioned(module) and getattr(sys.modules.get(module), name, None) is value:
            return f"{module}.{name}"
        return self.describe_opaque(value)

    def describe_opaque(self, value: object) -> object:
        """Describe a value by its identity. Nobody can tell what it compiles to, so this holds only in this process."""
        self._opaque.append(value)
        return id(value)

    def describe_callee(self, function: Callable[..., Any], options: dict[str, Any]) -> object:
        if function not in self.functions:
            self.functions.append(function)
        self._calls.append(self.functions.index(function))
        return [function.__qualname__, options]

    def _describe_members(self, cls: type, names: list[str]) -> object:
        """Describe those fields, constants and methods of a class that have one of these names."""
        members = []
        for name in names:
            if name in fields_of(cls):
                members.append([name, fields_of(cls)[name].offset, attribute_type(cls, name)])
            elif attribute_type(cls, name) is not None:
                members.append([name, getattr(cls, name)])
            elif isinstance(getattr(cls, name, None), FunctionType):
                with suppress(Exception):  # A method that only Python can call may have the name of another.
                    members.append([name, self.describe(routines.method_of(cls, name))])
        return self.describe(members)

    def _describe_module(self, module: ModuleType) -> object:
        if is_versioned(module.__name__) or module in self._modules:
            return module.__name__
        self._modules.append(module)
        attributes = [self.describe(getattr(module, name, _UNSET)) for name in self._names]
        return [self._modules.pop().__name__, attributes]


@cache
def is_versioned(module: str | None) -> bool:
    return any(f"{module}.".startswith(f"{name}.") for name in _VERSIONED)


@cache
def names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the globals that a function reads, and all its names, attributes too."""
    parts = list(_with_nested(code))
    read = {step.argval for part in parts for step in dis.get_instructions(part) if step.opname == "LOAD_GLOBAL"}
    return tuple(sorted(read)), tuple(name for part in parts for name in part.co_names)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)
