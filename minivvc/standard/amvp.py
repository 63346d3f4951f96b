"""Advanced motion vector prediction (AMVP): two guesses at a vector, so that only a difference is sent."""

from collections.abc import Iterable

from minivvc.standard.motion import Motion, Vector
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.temporal import collocated_motion, temporal_vector
from minivvc.standard.unit import Block, CodingUnit

Point = tuple[int, int]  # in quarter samples


def predictors(picture: Picture, block: Block, near: Neighbours, which: int, ref: int) -> tuple[Point, Point]:
    """The predictors for entry `ref` of list `which`: left, above, temporal, from the history, then zero."""
    distance = picture.distances[which][ref]
    found: list[Point] = []
    for side in ((near.a0, near.a1), (near.b0, near.b1, near.b2)):
        point = _first_into(picture, side, which, distance)
        if point and point not in found:
            found.append(point)
    if len(found) < 2 and (collocated := collocated_motion(picture, block)):
        found.append(in_quarters(temporal_vector(picture, collocated, which, ref)))
    for motion in picture.history[:4]:
        if len(found) >= 2:
            break
        found += _points_into(picture, motion, which, distance)
    found += (0, 0), (0, 0)
    return found[0], found[1]


def in_quarters(vector: Vector) -> Point:
    """A vector rounded to quarter samples, halves toward zero."""
    _, x, y = vector
    return (x + 2 - (x >= 0)) >> 2, (y + 2 - (y >= 0)) >> 2


def _first_into(picture: Picture, units: Iterable[CodingUnit | None], which: int, distance: int) -> Point | None:
    for unit in units:
        if unit and unit.mode.motion and (points := _points_into(picture, unit.mode.motion, which, distance)):
            return points[0]
    return None


def _points_into(picture: Picture, motion: Motion, which: int, distance: int) -> list[Point]:
    """The vectors of `motion` that end in the picture `distance` back, list `which` first."""
    points = []
    for side in (which, 1 - which):
        vector = motion.l1 if side else motion.l0
        if vector.ref >= 0 and picture.distances[side][vector.ref] == distance:
            points.append(in_quarters(vector))
    return points
