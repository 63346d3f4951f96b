"""Naming an intra mode cheaply: the most probable modes (MPM) for luma, and the five choices for chroma."""

from functools import cache

from minivvc.standard.picture import Neighbours
from minivvc.standard.unit import CTU_SIZE, Block, CodingUnit, Intra

PLANAR, DC, HORIZONTAL, DIAGONAL, VERTICAL, LAST_ANGLE = 0, 1, 18, 34, 50, 66
MODES = 67
MPM_COUNT = 6
CHROMA_FOLLOWS_LUMA = 4


def most_probable_modes(block: Block, near: Neighbours) -> tuple[int, ...]:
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


@cache
def _around(left: int, above: int) -> tuple[int, ...]:
    low, high = sorted((left, above))
    if high <= DC:
        return PLANAR, DC, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4
    if low <= DC or low == high:
        given, beside = [high], [high - 1, high + 1, high - 2, high + 2]
    elif high - low == 1:
        given, beside = [left, above], [low - 1, high + 1, low - 2]
    elif high - low == 2:
        given, beside = [left, above], [low + 1, low - 1, high + 1]
    elif high - low >= 62:
        given, beside = [left, above], [low + 1, high - 1, low + 2]
    else:
        given, beside = [left, above], [low - 1, low + 1, high - 1]
    return PLANAR, *given, *(2 + (angle - 2) % 64 for angle in beside)
