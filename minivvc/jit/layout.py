"""How each kind of annotated value lies in the memory that Python and compiled code share.

A layout has a `format` for the module `struct`, which matches Numba's own way of storing such a value. `pack` turns a
value into those numbers, and adds to `owned` whatever they point at. `unpack` is the reverse.
"""

import ctypes
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from types import NoneType
from typing import Any

import numpy as np

TEXTS = 1 << 16  # the numbers that stand for texts are below this
ALIGNED = "0q"  # pads a format to a whole number of words

_texts: dict[int, str] = {}


def number_of(text: str) -> int:
    """Return the number that compiled code has in place of a text. There this does nothing."""
    number = zlib.crc32(text.encode()) % TEXTS
    assert _texts.setdefault(number, text) == text, f"{text!r} and {_texts[number]!r} need different numbers"
    return number


def text_of(number: int) -> str:
    return _texts[number]


def memory_at(address: int, size: int) -> Any:
    return (ctypes.c_char * size).from_address(address)


class Layout:
    format: str

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        raise NotImplementedError

    def unpack(self, numbers: Iterator[Any]) -> Any:
        raise NotImplementedError

    def read(self, address: int) -> Any:
        return self.unpack(iter(struct.unpack(self.format, memory_at(address, struct.calcsize(self.format)))))


@dataclass
class Number(Layout):
    """An int, a float, a bool, an IntEnum or a text."""

    cls: type

    def __post_init__(self) -> None:
        self.format = "d" if self.cls is float else "?" if self.cls is bool else "q"

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        return (number_of(value) if self.cls is str else value,)

    def unpack(self, numbers: Iterator[Any]) -> Any:
        return (text_of if self.cls is str else self.cls)(next(numbers))


@dataclass
class Group(Layout):
    """A tuple of a fixed length, with or without names."""

    items: list[Layout]
    cls: Any = None

    def __post_init__(self) -> None:
        self.format = ALIGNED + "".join(item.format for item in self.items) + ALIGNED

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        return [number for item, each in zip(self.items, value, strict=True) for number in item.pack(each, owned)]

    def unpack(self, numbers: Iterator[Any]) -> Any:
        values = [item.unpack(numbers) for item in self.items]
        return self.cls(*values) if self.cls else tuple(values)


@dataclass
class Maybe(Layout):
    """A value or None."""

    inner: Layout

    def __post_init__(self) -> None:
        self.format = f"{ALIGNED}{self.inner.format}?{ALIGNED}"
        self._none = struct.unpack(self.format, bytes(struct.calcsize(self.format)))

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        return self._none if value is None else (*self.inner.pack(value, owned), True)

    def unpack(self, numbers: Iterator[Any]) -> Any:
        *inner, is_there = (next(numbers) for _ in self._none)
        return self.inner.unpack(iter(inner)) if is_there else None


@dataclass
class Array(Layout):
    """A contiguous array that is elsewhere: two empty words, size, item size, address, shape and strides."""

    dtype: np.dtype[Any]
    dimensions: int

    def __post_init__(self) -> None:
        self.format = "q" * (5 + 2 * self.dimensions)

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        assert (value.dtype, value.ndim, value.flags.c_contiguous) == (self.dtype, self.dimensions, True)
        owned.append(value)
        return 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides

    def unpack(self, numbers: Iterator[Any]) -> Any:
        _, _, _, itemsize, address, *rest = (next(numbers) for _ in self.format)
        shape = rest[: self.dimensions]
        return np.ndarray(shape, self.dtype, memory_at(address, prod(shape) * itemsize))


@dataclass
class Items(Layout):
    """A list: the address of its items, and their number. It cannot grow there, and Python reads a copy of it."""

    item: Layout
    format = "qq"

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        size = struct.calcsize(self.item.format)
        owned.append(memory := ctypes.create_string_buffer(len(value) * size))
        if set(map(type, value)) != {NoneType}:  # None is all zeros
            for n, each in enumerate(value):
                struct.pack_into(self.item.format, memory, n * size, *self.item.pack(each, owned))
        return ctypes.addressof(memory), len(value)

    def unpack(self, numbers: Iterator[Any]) -> Any:
        address, length, size = next(numbers), next(numbers), struct.calcsize(self.item.format)
        return [self.item.read(address + n * size) for n in range(length)]


@dataclass
class Callback(Layout):
    """A Python function. Compiled code passes it the address of its arguments, if it has any."""

    parameters: Group
    result: type | None  # only a float comes back
    format = "q"

    def pack(self, value: Any, owned: list[object]) -> Sequence[Any]:
        owned.append((lambda address: value(*self.parameters.read(address))) if self.parameters.items else value)
        return (id(owned[-1]),)
