"""The search for one vector: downhill by SAD in whole samples, then by SATD in quarter samples.

A cost is that distortion plus the price of the vector, with Exp-Golomb lengths standing in for CABAC's bits.
"""

from typing import NamedTuple

from minivvc.encoder.kernels.distortion import sad, satd
from minivvc.jit.compiler import Matrix, Plane, inline, routine
from minivvc.jit.lanes import log2, scratch
from minivvc.standard.border import BORDER, REACH
from minivvc.standard.interpolation import Window, blend, interpolate
from minivvc.standard.motion import VECTOR_LIMIT
from minivvc.standard.unit import CTU_SIZE, Block

Point = tuple[int, int]  # in quarter samples
Found = tuple[float, int, int]  # a cost, and the point that has it

NOTHING = 1e30
AROUND = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
FURTHEST = VECTOR_LIMIT // 4 - 4 * CTU_SIZE


class Target(NamedTuple):
    """A block to be found in a stored luma plane."""

    original: Matrix
    block: Block
    samples: Plane
    predictors: tuple[Point, Point]
    bit_cost: float
    bit_depth: int


@inline
def vector_cost(target: Target, x: int, y: int) -> float:
    """The price of sending a vector, from the nearer of its predictors."""
    (ax, ay), (bx, by) = target.predictors
    first = log2(2 * abs(x - ax) + 1) + log2(2 * abs(y - ay) + 1)
    second = log2(2 * abs(x - bx) + 1) + log2(2 * abs(y - by) + 1)
    return target.bit_cost * (2 * min(first, second) + 3)


@inline
def _better(best: Found, cost: float, x: int, y: int) -> Found:
    return (cost, x, y) if cost < best[0] else best


@inline
def _is_in_reach(target: Target, x: int, y: int) -> bool:
    left, top = target.block.x + (x >> 2) + BORDER, target.block.y + (y >> 2) + BORDER
    right, bottom = target.samples.shape[1] - target.block.width, target.samples.shape[0] - target.block.height
    return bool(min(left, top, right - left, bottom - top) >= REACH and max(abs(x), abs(y)) <= FURTHEST)


@inline
def _sad_at(target: Target, x: int, y: int) -> int:
    left, top, width, height = target.block
    return sad(target.original, target.samples, left + (x >> 2) + BORDER, top + (y >> 2) + BORDER, width, height)


@routine
def try_whole(target: Target, x: int, y: int, best: Found) -> Found:
    """`best`, or the whole-sample vector nearest to (x, y) if that beats it."""
    x, y = x + 2 & ~3, y + 2 & ~3
    if (best[0] < NOTHING and (x, y) == (best[1], best[2])) or not _is_in_reach(target, x, y):
        return best
    return _better(best, _sad_at(target, x, y) + vector_cost(target, x, y), x, y)


@routine
def descend(target: Target, best: Found, patience: int) -> Found:
    """Look around in widening rings until `patience` of them find nothing, and again from each better place."""
    for _ in range(CTU_SIZE):
        start, radius, fruitless = best, 4, 0
        while radius <= 4 * CTU_SIZE and fruitless < patience:
            before = best[0]
            for dx, dy in AROUND:
                best = try_whole(target, start[1] + dx * radius, start[2] + dy * radius, best)
            radius, fruitless = 2 * radius, 0 if best[0] < before else fruitless + 1
        if best[0] == start[0]:
            break
    return best


@routine
def guess_fraction(target: Target, x: int, y: int) -> Point:
    """Near its least, the SAD along each axis is a V. Three whole samples on it say where the tip is."""
    here, right, left = _sad_at(target, x, y), _sad_at(target, x + 4, y), _sad_at(target, x - 4, y)
    down, up = _sad_at(target, x, y + 4), _sad_at(target, x, y - 4)
    dx, dy = (left - right) / max(max(left, right) - here, 1), (up - down) / max(max(up, down) - here, 1)
    return x + round(2 * min(max(dx, -1), 1)), y + round(2 * min(max(dy, -1), 1))


@routine
def fetch_at(target: Target, x: int, y: int, out: Matrix) -> None:
    """The prediction at 14 bits."""
    left, top, width, height = target.block
    place = Block(left + (x >> 2) + BORDER, top + (y >> 2) + BORDER, width, height)
    interpolate(target.samples, Window(place, 4 * (x & 3), 4 * (y & 3)), 0, target.bit_depth, out)


@routine
def fine_cost(target: Target, x: int, y: int, other: Matrix, weight: int) -> float:
    """By SATD. The vector's prediction has `weight` eighths, and the `other` list's has the rest."""
    if not _is_in_reach(target, x, y):
        return NOTHING
    own, place = scratch(CTU_SIZE, CTU_SIZE), Block(0, 0, target.block.width, target.block.height)
    fetch_at(target, x, y, own)
    blend(own if weight == 8 else other, own, weight, place, target.bit_depth, own)
    return satd(target.original, own, place.width, place.height) + vector_cost(target, x, y)


@routine
def refine(target: Target, best: Found, other: Matrix, weight: int, step: int, moves: int) -> Found:
    """Walk downhill by `fine_cost`, at most `moves` times for each halving of the `step`."""
    while step:
        for _ in range(moves):
            before, x, y = best
            right, left = fine_cost(target, x + step, y, other, weight), fine_cost(target, x - step, y, other, weight)
            down, up = fine_cost(target, x, y + step, other, weight), fine_cost(target, x, y - step, other, weight)
            new_x, new_y = x + (step if right < left else -step), y + (step if down < up else -step)
            best = _better(_better(best, min(right, left), new_x, y), min(down, up), x, new_y)
            if best[0] == before:
                break
            best = _better(best, fine_cost(target, new_x, new_y, other, weight), new_x, new_y)
        step >>= 1
    for x, y in target.predictors:  # they cost so few bits that they can win from a little way off
        if 0 < max(abs(x - best[1]), abs(y - best[2])) <= 8:
            best = _better(best, fine_cost(target, x, y, other, weight), x, y)
    return best
