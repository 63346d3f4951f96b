"""Motion: where in which earlier pictures a block's prediction comes from.

A picture has two lists of reference pictures. A block takes one vector into either list (uni-prediction)
or one into each (bi-prediction). Two predictions are mixed by a weight in eighths (bi-prediction with
CU-level weights, BCW).
"""

from typing import NamedTuple

VECTOR_LIMIT = 1 << 17  # components are 18-bit signed numbers
BCW_WEIGHTS = (4, 5, 3, 10, -2)  # list 1's weight, by bcw_idx; list 0 gets the rest of 8
BCW_MIN_AREA = 256  # smaller blocks can inherit a weight but cannot signal one
MAX_REFERENCES = 3  # the longest list that this encoder makes


class Vector(NamedTuple):
    """A displacement in 1/16 luma samples, rightward and downward, into entry `ref` of a reference list.

    >>> from minivvc.standard import Vector
    >>> Vector(ref=0, x=24, y=-4).x / 16  # one and a half samples to the right
    1.5
    """

    ref: int
    x: int
    y: int


UNUSED = Vector(-1, 0, 0)


class Motion(NamedTuple):
    """A `Vector` for each list, and the index of the BCW weight. The vector of an unused list has a `ref` of -1.

    >>> from minivvc.standard import Motion, Vector
    >>> Motion(Vector(0, 24, -4)).weights  # in eighths
    (8, 0)
    >>> Motion(l0=Vector(0, 24, -4), l1=Vector(0, -24, 4), bcw=1).weights
    (3, 5)
    """

    l0: Vector = UNUSED
    l1: Vector = UNUSED
    bcw: int = 0

    @property
    def is_bi(self) -> bool:
        return self.l0.ref >= 0 and self.l1.ref >= 0

    @property
    def weights(self) -> tuple[int, int]:
        """Return each list's share of the prediction, in eighths."""
        if self.l1.ref < 0:
            return 8, 0
        weight = BCW_WEIGHTS[self.bcw] if self.l0.ref >= 0 else 8
        return 8 - weight, weight

    def vector(self, which: int) -> Vector:
        return self.l1 if which else self.l0


NO_MOTION = Motion(UNUSED, UNUSED)


def same_vectors(a: Motion, b: Motion | None) -> bool:
    """Apply the standard's test for a repeated candidate, which ignores the weight."""
    return b is not None and a.l0 == b.l0 and a.l1 == b.l1


def moved_apart(motion: Motion, x: int, y: int) -> Motion:
    """Add an offset to list 0's vector and take it from list 1's, as DMVR does."""
    l0, l1, bcw = motion
    low, high = -VECTOR_LIMIT, VECTOR_LIMIT - 1
    first = Vector(l0.ref, min(max(l0.x + x, low), high), min(max(l0.y + y, low), high))
    return Motion(first, Vector(l1.ref, min(max(l1.x - x, low), high), min(max(l1.y - y, low), high)), bcw)


def round_shift(value: int, shift: int) -> int:
    """H.266 8.5.2.14: divide by 2**shift and round, halves toward zero."""
    return (value + (1 << shift - 1) - (value >= 0)) >> shift


def scale(value: int, wanted: int, given: int) -> int:
    """H.266 8.5.2.12: rescale a component that spans `given` pictures to span `wanted`, assuming constant speed."""
    if wanted != given:
        value = round_shift(_scale_factor(wanted, given) * value, 8)
    return value if -VECTOR_LIMIT <= value < VECTOR_LIMIT else max(-VECTOR_LIMIT, min(value, VECTOR_LIMIT - 1))


def _scale_factor(wanted: int, given: int) -> int:
    """Return distScaleFactor, which is wanted / given in 256ths."""
    wanted, given = max(-128, min(wanted, 127)), max(-128, min(given, 127))
    reciprocal = (16384 + abs(given) // 2) // abs(given) * (1 if given > 0 else -1)
    return max(-4096, min((wanted * reciprocal + 32) >> 6, 4095))
