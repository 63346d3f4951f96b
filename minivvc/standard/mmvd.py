"""Merge with motion vector difference (MMVD): a merge candidate, moved along one axis.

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


class Offset(NamedTuple):
    """A change to one list's vector, in 1/16 luma samples."""

    x: int
    y: int


Offsets = tuple[Offset, Offset]
OffsetTable = tuple[tuple[Offsets, ...], ...]  # by step, then direction
NO_OFFSETS = (Offset(0, 0), Offset(0, 0))


@cache
def offset_table(distance0: int, distance1: int, table: int) -> OffsetTable:
    """All offsets of a base whose references are so many pictures back; 0 stands for an unused list."""
    furthest = distance0 if abs(distance0) >= abs(distance1) else distance1
    shortest = 4 if table == 1 else 16

    def offsets(x: int, y: int) -> Offsets:
        l0, l1 = (Offset(scale(x, d, furthest), scale(y, d, furthest)) for d in (distance0, distance1))
        return l0, l1

    lengths = [shortest << step for step in STEPS]
    return tuple((offsets(n, 0), offsets(-n, 0), offsets(0, n), offsets(0, -n)) for n in lengths)


def moved(base: Motion, offsets: Offsets) -> Motion | None:
    """The base plus its offsets, or None if a vector would leave the range that the standard allows."""
    (ref0, x0, y0), (ref1, x1, y1), bcw = base
    x0, y0, x1, y1 = x0 + offsets[0].x, y0 + offsets[0].y, x1 + offsets[1].x, y1 + offsets[1].y
    if max(abs(x0), abs(y0), abs(x1), abs(y1)) >= VECTOR_LIMIT:
        return None
    return Motion(Vector(ref0, x0, y0), Vector(ref1, x1, y1), bcw)
