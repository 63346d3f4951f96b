"""SIMD on sixteen samples at a time: each of the eight lanes holds a pair of 16-bit numbers.

The CPU's packed 16-bit multiply-add takes two pairs in one step, which doubles the speed of a filter. As in `lanes`,
the NumPy here defines the meaning, and `lowering.pairs` compiles it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.jit.lanes import LANES, Lanes, lanes_of

PAIRED = 2 * LANES  # the samples in one load

Pairs = Lanes


def in_pairs(table: NDArray[Any]) -> NDArray[np.int32]:
    """Return a table of constants, with each two neighbours along its last axis as one pair."""
    return np.ascontiguousarray(table, np.int16).view(np.int32)


def load_pairs(array: NDArray[np.int16], row: int, column: int) -> Pairs:
    """Return array[row, column : column + 16], of a contiguous int16 array."""
    if row < 0 or not 0 <= column <= array.shape[1] - PAIRED:
        raise IndexError(f"there are no sixteen samples at row {row}, column {column} of an array of {array.shape}")
    return lanes_of(in_pairs(array[row, column : column + PAIRED]))


def pair(first: Lanes, second: Lanes) -> Pairs:
    """Pack each lane of one with the same lane of the other. Both must fit in 16 bits."""
    return lanes_of(in_pairs(np.stack([first, second], 1).ravel()))


def multiply_pairs(a: Pairs, b: Pairs) -> Lanes:
    """Return first x first + second x second, in each lane."""
    return lanes_of((_apart(a) * _apart(b)).sum(1))


def pair_distances(a: Pairs, b: Pairs) -> Pairs:
    """Return all sixteen absolute differences. `+` adds such pairs, for as long as each sum fits in 16 bits."""
    return lanes_of(in_pairs(abs(_apart(a) - _apart(b)).ravel()))


def interleave(even: Lanes, odd: Lanes) -> tuple[Lanes, Lanes]:
    """Return sixteen numbers back in their order: even[0], odd[0], even[1], and so on."""
    first, second = np.stack([even, odd], 1).reshape(2, LANES)
    return lanes_of(first), lanes_of(second)


def _apart(pairs: Pairs) -> NDArray[np.int64]:
    return np.asarray(pairs).view(np.int16).reshape(LANES, 2).astype(np.int64)
