"""The arrays that compiled code takes, and some views of them that cost nothing there.

The Python here defines the meaning; `lowering.memory` compiles it.
"""

from math import prod
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

CACHE_LINE = 64

Value = TypeVar("Value")

# Contiguous arrays, each with its number of dimensions.
Plane = Annotated[NDArray[np.int16], 2]
Planes = Annotated[NDArray[np.int16], 3]
PlanesList = Annotated[NDArray[np.int16], 4]
Ints = Annotated[NDArray[np.int32], 1]
Matrix = Annotated[NDArray[np.int32], 2]
Matrices = Annotated[NDArray[np.int32], 3]
MatricesList = Annotated[NDArray[np.int32], 4]
Floats = Annotated[NDArray[np.float64], 1]
FloatMatrix = Annotated[NDArray[np.float64], 2]
FloatMatrices = Annotated[NDArray[np.float64], 3]
Bytes = Annotated[NDArray[np.uint8], 1]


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


def instances_in(table: Any, count: int, cls: type[Value]) -> Any:
    """View the first rows of a table as instances of a compilable class. This works only in compiled code."""
    raise NotImplementedError("from Python, make the instances themselves")
