"""The merge list (H.266 8.5.2.2): motion that a block can have for the price of an index.

Things move together, so a block probably moves like a neighbour, like the same place in another picture,
or like something coded a moment ago. Encoder and decoder build the same list of such guesses.
"""

from collections.abc import Sequence

from minivvc.common.errors import UsageError, whole_number
from minivvc.standard import checks
from minivvc.standard.motion import MAX_REFERENCES, UNUSED, Motion, Vector, round_shift, same_vectors
from minivvc.standard.picture import HMVP_LENGTH, Neighbours, Picture
from minivvc.standard.temporal import collocated_motion, temporal_vector
from minivvc.standard.unit import Block, CodingUnit

CANDIDATES = 6

MergeCandidate = tuple[Motion, str]  # and where it came from


def merge_list(
    *,
    a0: Motion | None = None,
    a1: Motion | None = None,
    b0: Motion | None = None,
    b1: Motion | None = None,
    b2: Motion | None = None,
    temporal: Motion | None = None,
    history: Sequence[Motion] = (),
    references: int = 1,
) -> list[MergeCandidate]:
    """Build a block's six merge candidates. Each is a pair: a `Motion`, and a few words on where it came from.

    `a0` to `b2` are the motions of the neighbours at these places. Leave out any that is intra or not yet coded.

        b2 . . . b1 b0
        .  +-------+
        a1 +-------+
        a0

    `temporal` is the motion at the same place in another picture, already scaled to this one. `history` has up to five
    recently coded motions, oldest first (history-based motion vector prediction, HMVP). `references` is the length of
    the shorter reference list, from 1 to 3. All vectors count 1/16 luma samples.

    >>> from minivvc.standard import Motion, Vector, merge_list
    >>> slow, fast = Motion(Vector(0, 4, 0)), Motion(Vector(0, 20, 0))
    >>> for motion, origin in merge_list(a1=slow, b1=fast, b0=fast)[:4]:
    ...     print(origin, motion.l0.x)
    spatial B1 20
    spatial A1 4
    pairwise 12
    zero 0
    """
    given = {"a0": a0, "a1": a1, "b0": b0, "b1": b1, "b2": b2, "temporal": temporal}
    *spatial, temporal = [None if each is None else checks.motion(name, each) for name, each in given.items()]
    if not isinstance(history, Sequence) or isinstance(history, Motion) or len(history) > HMVP_LENGTH:
        raise UsageError(f"the history must be a list of at most {HMVP_LENGTH} motions")
    history = [checks.motion("each entry of the history", each) for each in history]
    return _derive(spatial, temporal, history, whole_number("references", references, 1, MAX_REFERENCES))


def merge_list_in(picture: Picture, block: Block, near: Neighbours) -> list[MergeCandidate]:
    """Build the merge list of a block in a picture that is being coded."""
    spatial = _motion_of(near.a0), _motion_of(near.a1), _motion_of(near.b0), _motion_of(near.b1), _motion_of(near.b2)
    temporal = None
    if collocated := collocated_motion(picture, block):
        temporal = Motion(temporal_vector(picture, collocated, 0, 0), temporal_vector(picture, collocated, 1, 0))
    return _derive(spatial, temporal, picture.hmvp, min(len(picture.distances[0]), len(picture.distances[1])))


def _motion_of(unit: CodingUnit | None) -> Motion | None:
    return unit.motion if unit else None


def _derive(
    spatial: Sequence[Motion | None], temporal: Motion | None, history: Sequence[Motion], references: int
) -> list[MergeCandidate]:
    """Take the spatial candidates, the temporal one, the history and a pairwise average, and fill up with zeros."""
    a0, a1, b0, b1, b2 = spatial
    found: list[MergeCandidate] = []

    # 8.5.2.3. To spare the decoder, each neighbour is compared only with those most likely to be the same block.
    if b1:
        found.append((b1, "spatial B1"))
    if a1 and not same_vectors(a1, b1):
        found.append((a1, "spatial A1"))
    if b0 and not same_vectors(b0, b1):
        found.append((b0, "spatial B0"))
    if a0 and not same_vectors(a0, a1):
        found.append((a0, "spatial A0"))
    if b2 and len(found) < 4 and not same_vectors(b2, a1) and not same_vectors(b2, b1):
        found.append((b2, "spatial B2"))

    if temporal:
        found.append((temporal, "temporal"))

    for age in range(len(history)):  # 8.5.2.6
        motion = history[-1 - age]
        if len(found) >= CANDIDATES - 1:
            break
        if age >= 2 or not (same_vectors(motion, a1) or same_vectors(motion, b1)):
            found.append((motion, "HMVP"))

    if 1 < len(found) < CANDIDATES:
        found.append((pairwise(found[0][0], found[1][0]), "pairwise"))

    for count in range(CANDIDATES - len(found)):  # 8.5.2.5
        still = Vector(count if count < references else 0, 0, 0)
        found.append((Motion(still, still), "zero"))
    return found


def pairwise(first: Motion, second: Motion) -> Motion:
    """H.266 8.5.2.4: return the mean of two motions, list by list."""
    return Motion(_average(first.l0, second.l0), _average(first.l1, second.l1))


def _average(first: Vector, second: Vector) -> Vector:
    if first == second or second == UNUSED:
        return first
    if first == UNUSED:
        return second
    return Vector(first.ref, round_shift(first.x + second.x, 1), round_shift(first.y + second.y, 1))
