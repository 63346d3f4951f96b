"""Merge with motion vector difference (MMVD, H.266 8.5.2.7): a merge candidate, moved along one axis.

Two bases, eight steps that double in length, and four directions make 64 candidates. One offset serves
both lists of a bi-predicted base: the further reference gets it whole, and the nearer one gets it scaled by
distance in time, which mirrors it when the two lie on opposite sides.
"""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from minivvc.common.errors import UsageError, whole_number
from minivvc.standard import checks
from minivvc.standard.integers import Array
from minivvc.standard.motion import VECTOR_LIMIT, Motion, Vector, scale

BASES = 2
STEPS = range(8)


class Direction(IntEnum):
    """Where the offset points, in the order of mmvd_direction_idx."""

    RIGHT = 0
    LEFT = 1
    DOWN = 2
    UP = 3


DIRECTIONS = tuple(Direction)
UNIT_OFFSETS = ((1, 0), (-1, 0), (0, 1), (0, -1))  # by direction


class Offset(NamedTuple):
    """A change to one list's vector, in 1/16 luma samples."""

    x: int
    y: int


Offsets = tuple[Offset, Offset]
OffsetTable = tuple[tuple[Offsets, ...], ...]  # by step, then direction


def mmvd_offsets(distance0: int = 1, distance1: int = 0, *, table: int = 1) -> Array:
    """List what each of a base's 32 candidates adds to its two vectors, in 1/16 luma samples.

    The distances say how many pictures back the base's reference in each list lies. A later picture has a negative
    distance, and an unused list has 0. Table 1 starts with a step of a quarter sample, and table 2 with a whole one.

    The result has the shape (8, 4, 2, 2): step, direction (right, left, down, up), list, and then x and y.

    >>> from minivvc.standard import mmvd_offsets
    >>> mmvd_offsets()[:, 0, 0, 0] / 16  # the eight steps to the right, in samples
    array([ 0.25,  0.5 ,  1.  ,  2.  ,  4.  ,  8.  , 16.  , 32.  ])
    >>> mmvd_offsets(2, -1)[2, 0].tolist()  # list 1 looks ahead, and half as far
    [[16, 0], [-8, 0]]
    """
    distance0 = whole_number("distance0", distance0, -32768, 32767)
    distance1 = whole_number("distance1", distance1, -32768, 32767)
    if distance0 == distance1 == 0:
        raise UsageError("a base uses at least one list, so the two distances cannot both be 0")
    return np.array(offset_table(distance0, distance1, checks.one_of("the table", table, (1, 2))), np.int64)


def scaled_offsets(x: int, y: int, distance0: int, distance1: int) -> Offsets:
    """Return each list's share of an offset, if the references are so many pictures back; 0 is an unused list."""
    furthest = distance0 if abs(distance0) >= abs(distance1) else distance1
    l0, l1 = (Offset(scale(x, own, furthest), scale(y, own, furthest)) for own in (distance0, distance1))
    return l0, l1


@cache
def offset_table(distance0: int, distance1: int, table: int) -> OffsetTable:
    """Return the offsets of all 32 candidates of a base. Table 1 starts at a quarter of a sample, table 2 at one."""
    lengths = [(4 if table == 1 else 16) << step for step in STEPS]
    return tuple(tuple(scaled_offsets(n * x, n * y, distance0, distance1) for x, y in UNIT_OFFSETS) for n in lengths)


def moved(base: Motion, offsets: Offsets) -> Motion | None:
    """Return the base plus its offsets, or None if a vector would leave the range that the standard allows."""
    (ref0, x0, y0), (ref1, x1, y1), bcw = base
    first, second = offsets
    x0, y0 = x0 + first.x, y0 + first.y
    x1, y1 = x1 + second.x, y1 + second.y
    if abs(x0) | abs(y0) | abs(x1) | abs(y1) >= VECTOR_LIMIT:
        return None
    return Motion(Vector(ref0, x0, y0), Vector(ref1, x1, y1), bcw)
