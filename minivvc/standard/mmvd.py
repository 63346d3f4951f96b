"""Merge with motion vector difference (MMVD, H.266 8.5.2.7): a merge candidate, moved along one axis.

Two bases, eight steps that double in length, and four directions make 64 candidates. One offset serves
both lists of a bi-predicted base: the further reference gets it whole, and the nearer one gets it scaled by
distance in time, which mirrors it when the two lie on opposite sides.
"""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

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


def scaled_offsets(x: int, y: int, distance0: int, distance1: int) -> Offsets:
    """Each list's share of an offset, if the references are so many pictures back; 0 is an unused list."""
    furthest = distance0 if abs(distance0) >= abs(distance1) else distance1
    l0, l1 = (Offset(scale(x, own, furthest), scale(y, own, furthest)) for own in (distance0, distance1))
    return l0, l1


@cache
def offset_table(distance0: int, distance1: int, table: int) -> OffsetTable:
    """The offsets of all 32 candidates of a base. Table 1 starts at a quarter of a sample, table 2 at one."""
    lengths = [(4 if table == 1 else 16) << step for step in STEPS]
    return tuple(tuple(scaled_offsets(n * x, n * y, distance0, distance1) for x, y in UNIT_OFFSETS) for n in lengths)


def moved(base: Motion, offsets: Offsets) -> Motion | None:
    """The base plus its offsets, or None if a vector would leave the range that the standard allows."""
    (ref0, x0, y0), (ref1, x1, y1), bcw = base
    first, second = offsets
    x0, y0 = x0 + first.x, y0 + first.y
    x1, y1 = x1 + second.x, y1 + second.y
    if abs(x0) | abs(y0) | abs(x1) | abs(y1) >= VECTOR_LIMIT:
        return None
    return Motion(Vector(ref0, x0, y0), Vector(ref1, x1, y1), bcw)
