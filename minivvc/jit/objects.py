"""Objects that compiled code can use, with the same fields and methods as in Python.

Any class will do. Its fields for compiled code are those that are annotated in the class's body. Python builds an
object as usual, and `share` then moves those fields into plain memory, where both sides see them. Objects that compiled
code builds go into an `Arena`, and Python sees them through views. `lowering.objects` is the compiled side of all this.
"""

import copy
import ctypes
import mmap
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from functools import cache, reduce
from operator import or_
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints
from weakref import WeakValueDictionary

import numpy as np

from minivvc.jit.layout import ALIGNED, Array, Callback, Group, Items, Layout, Maybe, Number, memory_at

Value = TypeVar("Value")

HEADER = struct.Struct("II")  # of each object: its size, and a number for its class

classes: dict[int, type] = {}  # that compiled code uses, by that number
_shared: WeakValueDictionary[tuple[int, int], Any] = WeakValueDictionary()  # by address and that number


@dataclass
class Link(Layout):
    """The address of an object of one of these classes."""

    classes: tuple[type, ...]
    format = "q"

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        assert isinstance(value, self.classes), f"{value!r} is not of {self.classes}"
        owned.append(shared := share(value))
        return (address_of(shared),)

    def unpack(self, numbers: Iterator[Any]) -> Any:
        return object_at(next(numbers))


@cache
def layout_of(hint: Any) -> Layout:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:  # with an array's number of dimensions, or a tuple's length
        inner, count = arguments
        if get_origin(inner) is tuple:
            return Group([layout_of(get_args(inner)[0])] * count)
        item = get_args(inner)[-1]  # Older NumPy gives `dtype[int16]` here, and newer NumPy `int16`.
        return Array(np.dtype((get_args(item) or [item])[0]), count)
    if origin in (Union, UnionType):
        others = [each for each in arguments if each is not NoneType]
        return Maybe(layout_of(reduce(or_, others))) if NoneType in arguments else Link(arguments)
    if origin in (list, Sequence):
        return Items(layout_of(arguments[0]))
    if origin is tuple:
        return Group([layout_of(each) for each in arguments])
    if origin is Callable:
        return Callback(Group([layout_of(each) for each in arguments[0]]), arguments[1])
    if issubclass(hint, tuple):
        return Group([layout_of(each) for each in get_type_hints(hint, include_extras=True).values()], hint)
    return Number(hint) if issubclass(hint, int | float | str) else Link((hint,))


class Field:
    """An attribute that lies in shared memory."""

    def __init__(self, name: str, layout: Layout, offset: int) -> None:
        self.name, self.layout, self.offset = name, layout, offset
        self.struct = struct.Struct(layout.format + ALIGNED)

    def __get__(self, owner: Any, _: type) -> Any:
        numbers = self.struct.unpack_from(owner._memory, self.offset)
        given, owned = vars(owner).get(self.name, (None, None))
        return owned[0] if numbers == given and isinstance(self.layout, Array) else self.layout.unpack(iter(numbers))

    def __set__(self, owner: Any, value: Any) -> None:
        owned: list[object] = []
        numbers = self.layout.pack(value, owned)
        self.struct.pack_into(owner._memory, self.offset, *numbers)
        vars(owner)[self.name] = numbers, owned


@cache
def fields_of(cls: type) -> dict[str, Field]:
    fields, offset = {}, HEADER.size
    for name, hint in get_type_hints(cls, include_extras=True).items():
        fields[name] = Field(name, layout_of(hint), offset)
        offset += fields[name].struct.size
    return fields


@cache
def header_of(cls: type) -> tuple[int, int]:
    number = zlib.crc32(f"{cls.__module__}.{cls.__qualname__}".encode())
    classes[number] = cls
    return HEADER.size + sum(field.struct.size for field in fields_of(cls).values()), number


class Shared:
    """What the class of a shared object has besides its own. That comes first among its bases."""

    __slots__ = ()

    def __int__(self) -> int:
        """Return its address. Machine code takes that in its place too, which is quicker."""
        return address_of(self)


@cache
def _shared_class(cls: Any) -> Any:
    return type(cls)(cls.__name__, (cls, Shared), dict(fields_of(cls)))


def _settle(instance: Any, memory: Any) -> Any:
    vars(instance).update(_memory=memory, _address=ctypes.addressof(memory))
    _shared[instance._address, HEADER.unpack_from(memory)[1]] = instance
    return instance


def share(instance: Value) -> Value:
    """Move an object's fields into shared memory, and so too those of all the objects that they lead to.

    A dataclass, or a class with slots, is a value: it stays as it is, and a shared copy is returned.
    """
    cls: type = type(instance)
    if isinstance(instance, Shared):
        return instance
    values = {field: getattr(instance, name) for name, field in fields_of(cls).items() if hasattr(instance, name)}
    if is_dataclass(cls) or not hasattr(instance, "__dict__"):
        instance = object.__new__(_shared_class(cls))
    else:
        instance.__class__ = _shared_class(cls)
    _settle(instance, ctypes.create_string_buffer(HEADER.pack(*header_of(cls)), header_of(cls)[0]))
    for field, value in values.items():
        field.__set__(instance, value)
    return instance


def object_at(address: int) -> Any:
    size, number = HEADER.unpack(memory_at(address, HEADER.size))
    if (known := _shared.get((address, number))) is not None:
        return known
    return _settle(object.__new__(_shared_class(classes[number])), memory_at(address, size))


def address_of(instance: Any) -> int:
    """Return where a shared object lies, or 0 for any other."""
    return getattr(instance, "_address", 0)


def detached(value: Value) -> Value:
    """Return an ordinary copy of a shared object, which outlasts its arena and can be pickled."""
    if not isinstance(value, Shared):
        return copy.copy(value)
    cls = type(value).__bases__[0]
    plain: Any = object.__new__(cls)
    for name in fields_of(cls):
        setattr(plain, name, detached(getattr(value, name)))
    return cast(Value, plain)


class Arena:
    """Room for the objects and lists that compiled code builds. Nothing in it is freed, except all at once."""

    free: int  # the next address
    end: int
    start: int

    def __init__(self, size: int) -> None:
        self._room = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)  # The system supplies only the pages that get used.
        self.start = self.free = np.frombuffer(self._room, np.uint8).ctypes.data
        self.end = self.start + size

    def clear(self) -> None:
        self.free = self.start


def build_in(arena: Arena) -> None:
    """In compiled code, put whatever is built from now on in this arena."""


def kept(value: Value) -> Value:
    """Return a shallow copy of an object, a list or an array. In compiled code it goes into the current arena."""
    return copy.copy(value)
