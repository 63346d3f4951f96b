"""Temporal motion vector prediction (TMVP): how the same place moved in a coded picture, rescaled to this one."""

from minivvc.standard.motion import Motion, Vector, scale
from minivvc.standard.picture import Picture
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block


def collocated_motion(picture: Picture, block: Block) -> Motion | None:
    """H.266 8.5.2.11: return the collocated motion just past the block's lower right corner, or else at its centre."""
    if picture.collocated is None:
        return None
    grid = picture.collocated.grid
    left, top, width, height = block
    x, y = left + width, top + height
    unit = grid[y // MIN_SIZE][x // MIN_SIZE] if y % CTU_SIZE else None
    if not (unit and unit.motion):
        x, y = left + width // 2, top + height // 2
        unit = grid[y // MIN_SIZE][x // MIN_SIZE]
    return unit.refined_motion(x, y) if unit else None


def temporal_vector(picture: Picture, collocated: Motion, which: int, ref: int) -> Vector:
    """H.266 8.5.2.12: return one of the collocated vectors, stretched to reach entry `ref` of list `which`."""
    assert picture.collocated
    source = which if picture.looks_back_only else 1 - picture.collocated_list
    old_ref, x, y = collocated.l1 if source else collocated.l0
    if old_ref < 0:
        source = 1 - source
        old_ref, x, y = collocated.l1 if source else collocated.l0
    wanted, given = picture.distances[which][ref], picture.collocated.distances[source][old_ref]
    return Vector(ref, scale(_as_stored(x), wanted, given), scale(_as_stored(y), wanted, given))


def _as_stored(value: int) -> int:
    """H.266 8.5.2.15: a finished picture's vectors are kept as tiny floating-point numbers, six bits and a sign."""
    if -64 <= value < 64:
        return value
    shift = (value if value >= 0 else ~value).bit_length() - 6
    return (value + (1 << shift >> 1)) >> shift << shift
