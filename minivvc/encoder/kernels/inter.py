"""Inter prediction as the decisions use it: measure a candidate, predict a CU, and search for a vector.

The searches add a bit cost to their distortion, with Exp-Golomb lengths standing in for CABAC's. Their
vectors are in quarter samples.
"""

from typing import NamedTuple

from minivvc.encoder.kernels.distortion import sad, satd
from minivvc.jit.compiler import Matrices, Matrix, Plane, inline, kernel, routine
from minivvc.jit.lanes import scratch
from minivvc.jit.tiles import log2
from minivvc.standard.border import BORDER
from minivvc.standard.inter import References, blend, fetch, predict
from minivvc.standard.mmvd import Offset
from minivvc.standard.motion import BCW_WEIGHTS, VECTOR_LIMIT, Motion, Vector
from minivvc.standard.unit import Block

Point = tuple[int, int]
AROUND = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
FURTHEST = VECTOR_LIMIT // 16 - 64  # in whole samples, leaving room to refine


class Quest(NamedTuple):
    """One vector to be found."""

    block: Block
    which: int  # its list
    ref: int
    predictors: tuple[Point, Point]
    bit_cost: float


@kernel
def measure(
    references: References, original: Matrix, out: Matrix, block: Block, motion: Motion, offsets: tuple[Offset, Offset]
) -> int:
    """Predict luma into `out`, with the offsets added to the vectors, and return its SATD."""
    l0 = Vector(motion.l0.ref, motion.l0.x + offsets[0].x, motion.l0.y + offsets[0].y)
    l1 = Vector(motion.l1.ref, motion.l1.x + offsets[1].x, motion.l1.y + offsets[1].y)
    predict(references, block, Motion(l0, l1, motion.bcw), 0, out)
    return satd(original, out, block.size)


@kernel
def predict_inter(references: References, block: Block, motion: Motion, out: Matrices) -> None:
    for plane in range(3):
        predict(references, block, motion, plane, out[plane])


@routine
def _vector_cost(quest: Quest, x: int, y: int) -> float:
    (ax, ay), (bx, by) = quest.predictors
    first = log2(2 * abs(x - ax) + 1) + log2(2 * abs(y - ay) + 1)
    second = log2(2 * abs(x - bx) + 1) + log2(2 * abs(y - by) + 1)
    return quest.bit_cost * (2 * min(first, second) + 3)


@kernel
def vector_cost(quest: Quest, x: int, y: int) -> float:
    """The price of sending a vector, from the nearer of its predictors."""
    return _vector_cost(quest, x, y)


@routine
def _try_whole(
    samples: Plane, original: Matrix, quest: Quest, x: int, y: int, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    """`best`, or the cost and place of a whole-sample vector that beats it."""
    left, top, size = quest.block.x + x + BORDER, quest.block.y + y + BORDER, quest.block.size
    rows, columns = samples.shape
    if min(left, top, columns - size - left, rows - size - top) < 16 or max(abs(x), abs(y)) > FURTHEST:
        return best
    cost = sad(original, samples, left, top, size) + _vector_cost(quest, 4 * x, 4 * y)
    return (cost, x, y) if cost < best[0] else best


@kernel
def search_whole(
    references: References, original: Matrix, quest: Quest, hints: tuple[Point, Point], reach: int, raster: int
) -> Point:
    """The best whole-sample vector by SAD: start from the likely ones, then look around in widening rings.

    With `raster`, every so-manyth position within reach is tried as well.
    """
    samples = references.pictures[references.slots[quest.which, quest.ref], 0]
    best = (1e30, 0, 0)
    for x, y in ((0, 0), quest.predictors[0], quest.predictors[1], hints[0], hints[1]):
        best = _try_whole(samples, original, quest, (x + 2) >> 2, (y + 2) >> 2, best)
    if raster:
        _, centre_x, centre_y = best
        for y in range(centre_y - reach, centre_y + reach + 1, raster):
            for x in range(centre_x - reach, centre_x + reach + 1, raster):
                best = _try_whole(samples, original, quest, x, y, best)
    for _ in range(16):
        start = best
        radius, fruitless = 1, 0
        while radius <= reach and fruitless < 3:
            before = best[0]
            for dx, dy in AROUND:
                best = _try_whole(samples, original, quest, start[1] + dx * radius, start[2] + dy * radius, best)
            radius, fruitless = 2 * radius, 0 if best[0] < before else fruitless + 1
        if best[0] == start[0]:
            break
    return 4 * best[1], 4 * best[2]


class Partner(NamedTuple):
    """The other list's prediction at 14 bits, and the weight of the list that is being searched."""

    samples: Matrix
    weight: int


@routine
def _fine_cost(references: References, original: Matrix, quest: Quest, partner: Partner, x: int, y: int) -> float:
    own, size = scratch(64, 64), quest.block.size
    fetch(references, quest.block, quest.which, Vector(quest.ref, 4 * x, 4 * y), 0, own)
    blend(own if partner.weight == 8 else partner.samples, own, partner.weight, size, references.bit_depth, own)
    return satd(original, own, size) + _vector_cost(quest, x, y)


@inline
def _partner(references: References, quest: Quest, others: Motion, samples: Matrix) -> Partner:
    other = others.l0 if quest.which else others.l1
    if other.ref < 0:
        return Partner(samples, 8)
    fetch(references, quest.block, 1 - quest.which, other, 0, samples)
    return Partner(samples, BCW_WEIGHTS[others.bcw] if quest.which else 8 - BCW_WEIGHTS[others.bcw])


@kernel
def refine(
    references: References, original: Matrix, quest: Quest, start: Point, others: Motion, moves: int
) -> tuple[float, int, int]:
    """Walk downhill by SATD in half and then quarter samples, at most `moves` times each.

    If `others` uses the other list, the cost is that of the bi-prediction. Returns the cost and the vector.
    """
    partner = _partner(references, quest, others, scratch(64, 64))
    best = (_fine_cost(references, original, quest, partner, start[0], start[1]), start[0], start[1])
    for step in (2, 1):
        for _ in range(moves):
            before, x, y = best
            right = _fine_cost(references, original, quest, partner, x + step, y)
            left = _fine_cost(references, original, quest, partner, x - step, y)
            down = _fine_cost(references, original, quest, partner, x, y + step)
            up = _fine_cost(references, original, quest, partner, x, y - step)
            new_x, new_y = x + (step if right < left else -step), y + (step if down < up else -step)
            diagonal = _fine_cost(references, original, quest, partner, new_x, new_y)
            for found in ((min(right, left), new_x, y), (min(down, up), x, new_y), (diagonal, new_x, new_y)):
                best = found if found[0] < best[0] else best
            if best[0] == before:
                break
    for x, y in quest.predictors:  # they cost so few bits that they can win from a little way off
        if 0 < max(abs(x - best[1]), abs(y - best[2])) <= 8 and max(abs(x), abs(y)) < 4 * FURTHEST:
            cost = _fine_cost(references, original, quest, partner, x, y)
            best = (cost, x, y) if cost < best[0] else best
    return best
