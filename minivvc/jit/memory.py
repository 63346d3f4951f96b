"""Memory that Python and compiled code share: arrays, and a record that one address stands for.

The Python here defines the meaning; `lowering.memory` compiles it to plain loads and stores.
"""

from functools import cache
from math import prod
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

CACHE_LINE = 64

Value = TypeVar("Value")

_records: WeakValueDictionary[int, "Record"] = WeakValueDictionary()  # by address


def aligned_zeros(shape: tuple[int, ...], kind: Any) -> NDArray[Any]:
    """Return an array that starts on a cache line.

    Left to chance, one encoder would be a little faster than its twin.
    """
    memory = np.zeros(prod(shape) * np.dtype(kind).itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, kind, memory, -memory.ctypes.data % CACHE_LINE)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only view."""
    return np.asarray(array.data.toreadonly())


def matrix_in(flat: NDArray[Any], n: int, rows: int, columns: int) -> NDArray[Any]:
    """Return a read-only view of matrix number `n`, of those that lie end to end in a flat array."""
    size = rows * columns
    return frozen(flat[n * size : (n + 1) * size].reshape(rows, columns))


def record_at(address: int) -> "Record":
    return _records[address]


def instances_in(table: NDArray[np.int64], count: int, cls: type[Value]) -> Any:
    """View the first rows of a table as instances of a compilable class. This works only in compiled code."""
    raise NotImplementedError("from Python, make the instances themselves")


def call_at(address: int, record: "Record", *integers: int) -> float:
    """In compiled code, call the kernel with this `compiler.address_of`."""
    raise NotImplementedError("from Python, call the kernel itself")


class Field:
    """An attribute of a `Record`, and the room that it takes there."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = np.dtype(dtype)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name


class Number(Field, Generic[Value]):
    """An int, a float or a bool."""

    def __init__(self, kind: type[Value]) -> None:
        super().__init__(kind)

    def __get__(self, record: "Record", owner: type) -> Value:
        return record._numbers[self.name][0]  # type: ignore[no-any-return]

    def __set__(self, record: "Record", value: Value) -> None:
        record._numbers[self.name][0] = value


class Table(Field):
    """An array of a fixed shape, inside the record."""

    def __init__(self, kind: Any, *shape: int) -> None:
        super().__init__((kind, shape))

    def __get__(self, record: "Record", owner: type) -> NDArray[Any]:
        view: NDArray[Any] = record._memory[self.name][0]
        vars(record)[self.name] = view  # which Python finds first from now on
        return view


class Lent(Field):
    """A contiguous array that is elsewhere. The record has its address and its shape."""

    def __init__(self, kind: Any, dimensions: int) -> None:
        super().__init__((np.int64, (1 + dimensions,)))
        self.kind, self.dimensions = np.dtype(kind), dimensions

    def __get__(self, record: "Record", owner: type) -> NDArray[Any]:
        return vars(record)[self.name]  # type: ignore[no-any-return]

    def __set__(self, record: "Record", array: NDArray[Any]) -> None:
        assert array.dtype == self.kind and array.flags.c_contiguous
        vars(record)[self.name] = array
        record._memory[self.name] = array.ctypes.data, *array.shape


class Record:
    """An object whose fields compiled code can use too, by the same names. To compiled code it is one address."""

    def __init__(self) -> None:
        self._memory = np.zeros(1, self.layout())
        numbers = [name for name, field in self.fields().items() if isinstance(field, Number)]
        self._numbers: dict[str, Any] = {name: self._memory[name].data for name in numbers}  # quickest to use
        self.address: int = self._memory.ctypes.data
        _records[self.address] = self

    @classmethod
    def fields(cls) -> dict[str, Field]:
        return {name: field for name, field in vars(cls).items() if isinstance(field, Field)}

    @classmethod
    @cache
    def layout(cls) -> np.dtype[Any]:
        return np.dtype([(name, field.dtype) for name, field in cls.fields().items()], align=True)

    def snapshot(self) -> bytes:
        return self._memory.tobytes()

    def restore(self, snapshot: bytes) -> None:
        self._memory.view(np.uint8)[:] = np.frombuffer(snapshot, np.uint8)
