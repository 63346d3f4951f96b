"""The merge list (H.266 8.5.2.2): motion that a block can have for the price of an index.

Things move together, so a block probably moves like a neighbour, like the same place in another picture,
or like something coded a moment ago. Encoder and decoder build the same list of such guesses.
"""

from minivvc.standard.motion import MAX_REFERENCES, UNUSED, Motion, Vector, round_shift, same_vectors
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.temporal import collocated_motion, temporal_vector
from minivvc.standard.unit import Block

CANDIDATES = 6
STILL = [Motion(Vector(ref, 0, 0), Vector(ref, 0, 0)) for ref in range(MAX_REFERENCES)]

MergeCandidate = tuple[Motion, str]  # and where it came from


def merge_list(picture: Picture, block: Block, near: Neighbours) -> list[MergeCandidate]:
    """Six candidates: spatial, temporal, HMVP, pairwise, then zero."""
    a0, a1, b0, b1, b2 = [unit.motion if unit else None for unit in (near.a0, near.a1, near.b0, near.b1, near.b2)]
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

    if collocated := collocated_motion(picture, block):
        l0, l1 = temporal_vector(picture, collocated, 0, 0), temporal_vector(picture, collocated, 1, 0)
        found.append((Motion(l0, l1), "temporal"))

    for age, motion in enumerate(reversed(picture.hmvp)):  # 8.5.2.6
        if len(found) >= CANDIDATES - 1:
            break
        if age >= 2 or not (same_vectors(motion, a1) or same_vectors(motion, b1)):
            found.append((motion, "HMVP"))

    if 1 < len(found) < CANDIDATES:  # 8.5.2.4
        found.append((_pairwise(found[0][0], found[1][0]), "pairwise"))

    for count in range(CANDIDATES - len(found)):  # 8.5.2.5
        has_ref = count < len(picture.distances[0]) and count < len(picture.distances[1])
        found.append((STILL[count if has_ref else 0], "zero"))
    return found


def _pairwise(first: Motion, second: Motion) -> Motion:
    return Motion(_average(first.l0, second.l0), _average(first.l1, second.l1))


def _average(first: Vector, second: Vector) -> Vector:
    if first == second or second == UNUSED:
        return first
    if first == UNUSED:
        return second
    return Vector(first.ref, round_shift(first.x + second.x, 1), round_shift(first.y + second.y, 1))
