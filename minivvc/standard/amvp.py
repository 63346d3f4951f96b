"""Advanced motion vector prediction (AMVP): two guesses at a vector, so that only a difference is sent."""

from minivvc.standard.motion import MAX_REFERENCES, Motion, Vector
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.temporal import collocated_motion, temporal_vector
from minivvc.standard.unit import Amvp, Block, Difference

Point = tuple[int, int]  # in quarter samples
Predictors = list[tuple[Point, Point]]  # two for each entry of the two lists
ZERO = (0, 0)
NO_DIFFERENCE = Difference()


class VectorPredictors:
    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._entries = [
            (which, ref, distance) for which, side in enumerate(picture.distances) for ref, distance in enumerate(side)
        ]
        self._offers: dict[Motion, list[list[Point]]] = {}  # the same few motions come up again and again

    def of(self, block: Block, near: Neighbours) -> Predictors:
        """H.266 8.5.2.9: return left, above, temporal, HMVP, then zero. Entry MAX_REFERENCES x list + ref gets two."""
        picture = self._picture
        offers = self._offers_of
        left = [offers(unit.motion) for unit in (near.a0, near.a1) if unit and unit.motion]
        above = [offers(unit.motion) for unit in (near.b0, near.b1, near.b2) if unit and unit.motion]
        collocated = collocated_motion(picture, block)
        result = [(ZERO, ZERO)] * (2 * MAX_REFERENCES)
        for n, (which, ref, _) in enumerate(self._entries):
            found: list[Point] = []
            for side in (left, above):  # 8.5.2.10: the first neighbour on each side that points into this picture
                for offer in side:
                    if points := offer[n]:
                        if points[0] not in found:
                            found.append(points[0])
                        break
            if len(found) < 2:
                if collocated:
                    found.append(in_quarters(temporal_vector(picture, collocated, which, ref)))
                for motion in picture.hmvp[:4]:
                    if len(found) >= 2:
                        break
                    found += offers(motion)[n]
                found += ZERO, ZERO
            result[MAX_REFERENCES * which + ref] = found[0], found[1]
        return result

    def _offers_of(self, motion: Motion) -> list[list[Point]]:
        """List, for each entry, the vectors of `motion` that end in its picture. That of its own list comes first."""
        if (offers := self._offers.get(motion)) is None:
            ends = [
                (self._picture.distances[which][vector.ref], in_quarters(vector))
                for which, vector in enumerate((motion.l0, motion.l1))
                if vector.ref >= 0
            ]
            offers = self._offers[motion] = [
                [point for end, point in (ends[::-1] if which else ends) if end == distance]
                for which, _, distance in self._entries
            ]
        return offers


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
        return NO_DIFFERENCE
    x, y = vector.x >> 2, vector.y >> 2
    (ax, ay), (bx, by) = predictors
    first = (x - ax).bit_length() + (y - ay).bit_length()
    second = (x - bx).bit_length() + (y - by).bit_length()
    return Difference(0, x - ax, y - ay) if first <= second else Difference(1, x - bx, y - by)
