"""The temporal candidate: how the same place moved in an already coded picture, rescaled to this one."""

from functools import lru_cache

from minivvc.standard.motion import UNUSED, Motion, Vector, scale
from minivvc.standard.picture import Picture
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block


def collocated_motion(picture: Picture, block: Block) -> Motion | None:
    """The collocated picture's motion just past the block's lower right corner, or else at its centre."""
    if picture.collocated is None:
        return None
    grid, (x, y, size) = picture.collocated.grid, block
    corner = grid[(y + size) // MIN_SIZE][(x + size) // MIN_SIZE] if (y + size) % CTU_SIZE else None
    if corner and corner.mode.motion:
        return corner.mode.motion
    centre = grid[(y + size // 2) // MIN_SIZE][(x + size // 2) // MIN_SIZE]
    return centre.mode.motion if centre else None


def temporal_vector(picture: Picture, collocated: Motion | None, which: int, ref: int) -> Vector:
    """One of the collocated vectors, stretched to reach entry `ref` of list `which`."""
    if collocated is None or picture.collocated is None:
        return UNUSED
    source = which if picture.looks_back_only else 1 - picture.header.collocated_list
    if (vector := collocated.l1 if source else collocated.l0).ref < 0:
        source, vector = 1 - source, collocated.l0 if source else collocated.l1
    wanted, given = picture.distances[which][ref], picture.collocated.distances[source][vector.ref]
    return _stretched(vector, ref, wanted, given)


@lru_cache(maxsize=4096)  # neighbouring blocks mostly find the same vector
def _stretched(vector: Vector, ref: int, wanted: int, given: int) -> Vector:
    return Vector(ref, scale(_as_stored(vector.x), wanted, given), scale(_as_stored(vector.y), wanted, given))


def _as_stored(value: int) -> int:
    """A decoder keeps a finished picture's vectors as tiny floating-point numbers: six bits and a sign."""
    if -64 <= value < 64:
        return value
    shift = (value if value >= 0 else ~value).bit_length() - 6
    return (value + (1 << shift >> 1)) >> shift << shift
