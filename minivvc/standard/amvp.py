"""Advanced motion vector prediction (AMVP): two guesses at a vector, so that only a difference is sent."""

from collections.abc import Sequence

from minivvc.standard.motion import MAX_REFERENCES, Motion, Vector
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.temporal import collocated_motion, temporal_vector
from minivvc.standard.unit import Amvp, Block, CodingUnit, Difference

Point = tuple[int, int]  # in quarter samples
Predictors = list[tuple[Point, Point]]  # two for each entry of the two lists
ZERO = (0, 0)


def vector_predictors(picture: Picture, block: Block, near: Neighbours) -> Predictors:
    """Return the two predictors of each reference. Those of a list's entry `ref` are at MAX_REFERENCES x list + ref."""
    predictors = [(ZERO, ZERO)] * (2 * MAX_REFERENCES)
    for which in range(2):
        for ref in range(len(picture.distances[which])):
            predictors[MAX_REFERENCES * which + ref] = _predictors(picture, block, near, which, ref)
    return predictors


def _predictors(picture: Picture, block: Block, near: Neighbours, which: int, ref: int) -> tuple[Point, Point]:
    """H.266 8.5.2.9: take the first two of left, above, temporal, the history, and zero."""
    found = []
    if left := _spatial(picture, (near.a0, near.a1), which, ref):
        found.append(in_quarters(left))
    if (above := _spatial(picture, (near.b0, near.b1, near.b2), which, ref)) and in_quarters(above) not in found:
        found.append(in_quarters(above))
    if collocated := collocated_motion(picture, block):
        found.append(in_quarters(temporal_vector(picture, collocated, which, ref)))
    for motion in picture.hmvp[:4]:
        for source in (which, 1 - which):
            if vector := _vector_into(picture, motion, source, picture.distances[which][ref]):
                found.append(in_quarters(vector))
    while len(found) < 2:
        found.append(ZERO)
    return found[0], found[1]


def _spatial(picture: Picture, side: Sequence[CodingUnit | None], which: int, ref: int) -> Vector | None:
    """H.266 8.5.2.10: return the first vector on one side of the block that points into the same picture."""
    for unit in side:
        if unit and unit.motion:
            for source in (which, 1 - which):
                if vector := _vector_into(picture, unit.motion, source, picture.distances[which][ref]):
                    return vector
    return None


def _vector_into(picture: Picture, motion: Motion, source: int, distance: int) -> Vector | None:
    """Return a motion's vector of list `source`, if it has one that reaches so many pictures back."""
    vector = motion.l1 if source else motion.l0
    return vector if vector.ref >= 0 and picture.distances[source][vector.ref] == distance else None


def in_quarters(vector: Vector) -> Point:
    """Return a vector rounded to quarter samples, halves toward zero."""
    _, x, y = vector
    return (x + 2 - (x >= 0)) >> 2, (y + 2 - (y >= 0)) >> 2


def amvp_mode(motion: Motion, predictors: Predictors) -> Amvp:
    """Express a motion in quarter samples as AMVP sends it."""
    l0, l1, _ = motion
    return Amvp((_difference(l0, predictors[l0.ref]), _difference(l1, predictors[MAX_REFERENCES + l1.ref])), motion)


def _difference(vector: Vector, predictors: tuple[Point, Point]) -> Difference:
    """Subtract from a vector whichever predictor leaves the shorter code."""
    if vector.ref < 0:
        return Difference(0, 0, 0)
    x, y = vector.x >> 2, vector.y >> 2
    (ax, ay), (bx, by) = predictors
    first = (x - ax).bit_length() + (y - ay).bit_length()
    second = (x - bx).bit_length() + (y - by).bit_length()
    return Difference(0, x - ax, y - ay) if first <= second else Difference(1, x - bx, y - by)
