"""Naming an intra mode cheaply: the most probable modes (MPM) for luma, and the five choices for chroma."""

from typing import Annotated

from minivvc.standard.picture import Neighbours
from minivvc.standard.unit import CTU_SIZE, Block, CodingUnit, Intra

PLANAR, DC, HORIZONTAL, DIAGONAL, VERTICAL, LAST_ANGLE = 0, 1, 18, 34, 50, 66
MODES = 67
MPM_COUNT = 6
CHROMA_FOLLOWS_LUMA = 4

SixModes = Annotated[tuple[int, ...], MPM_COUNT]


def most_probable_modes(block: Block, near: Neighbours) -> SixModes:
    """H.266 8.4.2: return six modes with short codes: planar, the neighbours' angles, and the angles next to those."""
    above = near.b1 if block.y % CTU_SIZE else None  # a decoder need not remember the CTU row above
    return _around(_mode_of(near.a1), _mode_of(above))


def chroma_mode(mode: Intra) -> int:
    """H.266 8.4.3: return the mode that predicts chroma. A fixed choice that repeats luma's gives way to a diagonal."""
    if mode.chroma == CHROMA_FOLLOWS_LUMA:
        return mode.luma
    fixed = (PLANAR, VERTICAL, HORIZONTAL, DC)[mode.chroma]
    return LAST_ANGLE if fixed == mode.luma else fixed


def _mode_of(unit: CodingUnit | None) -> int:
    return unit.mode.luma if unit and isinstance(unit.mode, Intra) else PLANAR


def _around(left: int, above: int) -> SixModes:
    low, high = min(left, above), max(left, above)
    if high <= DC:
        return PLANAR, DC, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4
    if low <= DC or low == high:
        return PLANAR, high, _wrapped(high - 1), _wrapped(high + 1), _wrapped(high - 2), _wrapped(high + 2)
    if high - low == 1:
        first, second, third = low - 1, high + 1, low - 2
    elif high - low == 2:
        first, second, third = low + 1, low - 1, high + 1
    elif high - low >= 62:
        first, second, third = low + 1, high - 1, low + 2
    else:
        first, second, third = low - 1, low + 1, high - 1
    return PLANAR, left, above, _wrapped(first), _wrapped(second), _wrapped(third)


def _wrapped(angle: int) -> int:
    return 2 + (angle - 2) % 64
