"""SIMD (single instruction, multiple data): arithmetic on eight 32-bit integers at a time, each in its own lane.

Left to itself Numba widens samples to 64 bits, and rarely vectorises a loop as short as a block's row.
So kernels `load` eight neighbouring samples, combine them with + - * >> << and abs(), and `store` them.
The NumPy functions here define the meaning; `lowering.lanes` turns each into the CPU's vector instructions.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES = 8

Lanes = NDArray[np.int32]
Tile = tuple[Lanes, ...]  # eight rows
Samples = NDArray[np.int16] | NDArray[np.int32]


class PlainLanes(np.ndarray):
    """Lanes in plain Python: an array, marked so that it is lanes again when a compiled function is given it."""

    __numba_array_subtype_dispatch__ = True

    # Lanes are a value, like a number: `a += b` makes new ones, and any other name for `a` keeps the old.
    __iadd__, __isub__, __imul__ = np.ndarray.__add__, np.ndarray.__sub__, np.ndarray.__mul__  # type: ignore[assignment]
    __irshift__, __ilshift__ = np.ndarray.__rshift__, np.ndarray.__lshift__  # type: ignore[assignment]


def lanes_of(values: Any) -> Lanes:
    return np.array(values, np.int32).view(PlainLanes)


def load(array: Samples, row: int, column: int) -> Lanes:
    """Return array[row, column : column + 8], of a two-dimensional int16 or int32 array.

    Indices do not count from the end.

    >>> add_up(abs(load(view.original, 0, 0) - load(view.prediction, 0, 0)))  # the SAD of the first eight samples
    """
    return lanes_of(array[_eight(array, row, column)])


def store(array: Samples, row: int, column: int, lanes: Lanes) -> None:
    """Set array[row, column : column + 8] = lanes, in a `scratch` or another contiguous array."""
    array[_eight(array, row, column)] = lanes


def _eight(array: Samples, row: int, column: int) -> tuple[int, slice]:
    if row < 0 or not 0 <= column <= array.shape[1] - LANES:
        raise IndexError(f"there are no eight samples at row {row}, column {column} of an array of {array.shape}")
    return row, slice(column, column + LANES)


def repeat(value: int) -> Lanes:
    """Return the same value in every lane."""
    return lanes_of(np.full(LANES, value, np.int32))


def clamp(lanes: Lanes, low: int, high: int) -> Lanes:
    """Return each lane, limited to low..high."""
    return np.minimum(np.maximum(lanes, low), high)


def add_up(lanes: Lanes) -> int:
    """Return the sum of the lanes."""
    return int(lanes.sum(dtype=np.int64))


def transpose(tile: Tile) -> Tile:
    """Return the columns of an 8x8 tile."""
    return tuple(map(lanes_of, np.array(tile).T))


def scratch(rows: int, columns: int) -> NDArray[np.int32]:
    """Return a working array of constant shape and undefined content. Compiled, it is on the stack and free."""
    return np.zeros((rows, columns), np.int32)


def short_scratch(rows: int, columns: int) -> NDArray[np.int16]:
    """Return a `scratch` for 16-bit samples."""
    return np.zeros((rows, columns), np.int16)


def wide(value: Any) -> int:
    """Return an array's element as an ordinary integer. Compiled, `int` would leave it at 32 bits or fewer."""
    return int(value)
