"""Arrays and functions known only by their address, so that one number can stand for any amount of state.

The Python functions here define the meaning; `lowering` compiles them to nothing but the address itself.
"""

import ctypes
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], kind: Any) -> NDArray[Any]:
    """An array that starts on a cache line. Left to chance, one encoder would be a little faster than its twin."""
    memory = np.zeros(prod(shape) * np.dtype(kind).itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, kind, memory, -memory.ctypes.data % CACHE_LINE)


def array_at(address: int, shape: tuple[int, ...], kind: Any) -> NDArray[Any]:
    """The contiguous array that starts at `address`. Its owner must outlive it."""
    size = prod(map(int, shape)) * np.dtype(kind).itemsize
    return np.ndarray(shape, kind, (ctypes.c_char * size).from_address(int(address)))


def record_at(address: int, kind: Any) -> Any:
    """The record of a structured dtype at `address`, with its fields as attributes."""
    return array_at(address, (1,), kind).view(np.recarray)[0]


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view."""
    return np.asarray(array.data.toreadonly())


def call_at(address: int, *integers: int) -> float:
    """In compiled code, call the kernel with this `compiler.address_of`. It takes integers and returns a float."""
    raise NotImplementedError("from Python, call the kernel itself")
