"""A CU as a row of numbers, and a motion as seven of them: the form in which deblocking and strategies read them."""

from typing import Annotated, Any

from minivvc.jit.lanes import wide
from minivvc.standard.motion import NO_MOTION, Motion, Vector
from minivvc.standard.unit import CodingUnit, Mmvd

MOTION_LENGTH = 7  # list 0's ref, x and y, the same for list 1, and the BCW index
MotionRow = Annotated[tuple[int, ...], MOTION_LENGTH]

# Where the row of a CU has each item. Its motion starts at L0, and MMVD_CHOICE is the base, step and direction.
WIDTH, HEIGHT, KIND, CBF, L0, L1, MMVD_CHOICE, INFO_LENGTH = 0, 1, 2, 3, 4, 7, 11, 14
CuInfo = Annotated[tuple[int, ...], INFO_LENGTH]
NO_MMVD = (-1, -1, -1)


def motion_row(motion: Motion) -> MotionRow:
    l0, l1, bcw = motion
    return l0.ref, l0.x, l0.y, l1.ref, l1.x, l1.y, bcw


def motion_at(row: Any, start: int) -> Motion:
    """Read the motion that starts at this place in a row."""
    l0 = Vector(wide(row[start]), wide(row[start + 1]), wide(row[start + 2]))
    l1 = Vector(wide(row[start + 3]), wide(row[start + 4]), wide(row[start + 5]))
    return Motion(l0, l1, wide(row[start + 6]))


def cu_info(unit: CodingUnit) -> CuInfo:
    block, mode = unit.block, unit.mode
    choice = (mode.base, mode.step, mode.direction) if isinstance(mode, Mmvd) else NO_MMVD
    motion = motion_row(unit.motion if unit.motion else NO_MOTION)
    return (block.width, block.height, int(unit.kind), unit.cbf) + motion + choice  # noqa: RUF005


NO_CU: CuInfo = (0, 0, 0, 0, *motion_row(NO_MOTION), *NO_MMVD)
