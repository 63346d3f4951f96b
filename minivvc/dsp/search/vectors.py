"""The search for one vector: a diamond search by SAD in whole samples, and then a sub-pel search by SATD.

A cost is that distortion plus the cost of the vector's bits, with Exp-Golomb lengths standing in for CABAC's bits.
"""

from typing import NamedTuple

import numpy as np

from minivvc.dsp.border import BORDER, REACH
from minivvc.dsp.interpolation import Window, blend, interpolate
from minivvc.dsp.search.distortion import sad, satd
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import scratch, wide
from minivvc.jit.memory import Matrix, Plane
from minivvc.standard.integers import log2
from minivvc.standard.motion import VECTOR_LIMIT
from minivvc.standard.unit import CTU_SIZE, Block

Point = tuple[int, int]  # in quarter samples

NOTHING = 1e30
OUT_OF_REACH = 1 << 29  # a SAD, or a cost in whole numbers
AROUND = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
CROSS = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
NAME, COST = range(2)  # of each point that a search remembers
REMEMBERED = 64
NO_NAME = 1 << 30
FURTHEST = VECTOR_LIMIT // 4 - 4 * CTU_SIZE


class Match(NamedTuple):
    """A point, in quarter samples, and its cost."""

    cost: float
    x: int
    y: int


class Target(NamedTuple):
    """A block to be found in a stored luma plane."""

    original: Matrix
    shorts: Plane  # the same in 16 bits, with room for sixteen columns
    block: Block
    samples: Plane
    predictors: tuple[Point, Point]
    bit_cost: float
    bit_depth: int


@inline
def vector_cost(target: Target, x: int, y: int) -> float:
    """Return the cost of the bits that send a vector, from the nearer of its predictors."""
    (ax, ay), (bx, by) = target.predictors
    first = log2(2 * abs(x - ax) + 1) + log2(2 * abs(y - ay) + 1)
    second = log2(2 * abs(x - bx) + 1) + log2(2 * abs(y - by) + 1)
    return target.bit_cost * (2 * min(first, second) + 3)


@inline
def _better(best: Match, cost: float, x: int, y: int) -> Match:
    return Match(cost, x, y) if cost < best.cost else best


@inline
def _is_in_reach(target: Target, x: int, y: int) -> bool:
    left, top = target.block.x + (x >> 2) + BORDER, target.block.y + (y >> 2) + BORDER
    right, bottom = target.samples.shape[1] - target.block.width, target.samples.shape[0] - target.block.height
    return bool(min(left, top, right - left, bottom - top) >= REACH and max(abs(x), abs(y)) <= FURTHEST)


@inline
def add_start(starts: Matrix, count: int, x: int, y: int) -> int:
    """Put a point in a list for `search_whole`, and return the new length."""
    starts[count, 0], starts[count, 1] = x, y
    return count + 1


@inline
def _slot(x: int, y: int) -> int:
    """Return where a search remembers a point. Each of any 8x8 points has its own slot."""
    return 8 * (y & 7) + (x & 7)


@inline
def _name(x: int, y: int) -> int:
    """Tell the points of one slot apart."""
    return (y >> 3 << 14) + (x >> 3)


@inline
def _sad_at(target: Target, known: Matrix, x: int, y: int) -> int:
    """A search comes by the same whole samples again and again, so the latest SADs are `known`."""
    if not _is_in_reach(target, x, y):
        return OUT_OF_REACH
    slot, name = _slot(x >> 2, y >> 2), _name(x >> 2, y >> 2)
    if known[NAME, slot] != name:
        left, top, width, height = target.block
        left, top = left + (x >> 2) + BORDER, top + (y >> 2) + BORDER
        known[NAME, slot] = name
        known[COST, slot] = sad(target.shorts, target.samples, left, top, width, height)
    return wide(known[COST, slot])


@inline
def _try_whole(target: Target, known: Matrix, best: Match, x: int, y: int) -> Match:
    distortion = _sad_at(target, known, x, y)
    return _better(best, distortion + vector_cost(target, x, y), x, y) if distortion < best.cost else best


@routine
def search_whole(target: Target, starts: Matrix, patience: int) -> Match:
    """Return the least cost in whole samples, and a guess at the best point near there.

    As in VTM's TZ search, it starts from the best of the `starts`, and doubles the distance until `patience` rounds
    find nothing. Then it does that again from any better place. With no patience, it leaves out the diagonals.
    """
    known = scratch(2, REMEMBERED)
    best = Match(NOTHING, 0, 0)
    known[NAME] = NO_NAME
    for n in range(len(starts)):
        x, y = wide(starts[n, 0]) + 2 & ~3, wide(starts[n, 1]) + 2 & ~3
        if n == 0 or x != best.x or y != best.y:
            best = _try_whole(target, known, best, x, y)
    for _ in range(CTU_SIZE):
        start = best
        radius = 4  # one sample
        fruitless = 0
        while radius <= 4 * CTU_SIZE and fruitless < max(patience, 1):
            before = best.cost
            for n in range(len(AROUND) if patience else 4):
                x, y = start.x + AROUND[n, 0] * radius, start.y + AROUND[n, 1] * radius
                best = _try_whole(target, known, best, x, y)
            radius *= 2
            fruitless = 0 if best.cost < before else fruitless + 1
        if best.cost == start.cost:
            break

    cost, x, y = best
    sads = scratch(1, 5)[0]
    for n in range(len(CROSS)):
        sads[n] = _sad_at(target, known, x + 4 * CROSS[n, 0], y + 4 * CROSS[n, 1])
    here, right, left, down, up = sads
    return Match(cost, x + _tip(left, here, right), y + _tip(up, here, down))


@inline
def _tip(before: int, here: int, after: int) -> int:
    """Guess the sub-pel minimum, in quarters. Near it the SAD along an axis is a V, which three samples fix."""
    if max(before, after) == OUT_OF_REACH:
        return 0
    return round(2 * min(max((before - after) / max(max(before, after) - here, 1), -1), 1))


@routine
def fetch_at(target: Target, x: int, y: int, out: Matrix) -> None:
    """Put the 14-bit prediction for this vector in `out`."""
    left, top, width, height = target.block
    place = Block(left + (x >> 2) + BORDER, top + (y >> 2) + BORDER, width, height)
    interpolate(target.samples, Window(place, 4 * (x & 3), 4 * (y & 3)), 0, target.bit_depth, out)


@routine
def fine_cost(target: Target, x: int, y: int, other: Matrix, weight: int) -> float:
    """Return the cost at a sub-pel position, by SATD. Its prediction has `weight` eighths, and `other` the rest."""
    if not _is_in_reach(target, x, y):
        return NOTHING
    own = scratch(CTU_SIZE, CTU_SIZE)
    place = Block(0, 0, target.block.width, target.block.height)
    fetch_at(target, x, y, own)
    blend(own if weight == 8 else other, own, weight, place, target.bit_depth, own)
    return satd(target.original, own, place.width, place.height) + vector_cost(target, x, y)


@inline
def measured(target: Target, x: int, y: int, other: Matrix, weight: int) -> Match:
    return Match(fine_cost(target, x, y, other, weight), x, y)


@inline
def _remember(known: Matrix, match: Match) -> None:
    cost, x, y = match
    known[NAME, _slot(x, y)] = _name(x, y)
    known[COST, _slot(x, y)] = min(cost, OUT_OF_REACH)


@inline
def _cost_at(target: Target, known: Matrix, x: int, y: int, other: Matrix, weight: int) -> float:
    """Each step of a walk looks back at where it came from, so the latest costs are `known`."""
    if known[NAME, _slot(x, y)] != _name(x, y):
        _remember(known, measured(target, x, y, other, weight))
    cost = known[COST, _slot(x, y)]
    return float(cost) if cost < OUT_OF_REACH else NOTHING


@routine
def refine(target: Target, best: Match, other: Matrix, weight: int, step: int, moves: int) -> Match:
    """Walk downhill by `fine_cost`, at most `moves` times for each halving of the `step`."""
    known = scratch(2, REMEMBERED)
    known[NAME] = NO_NAME
    while step:
        for _ in range(moves):
            before, x, y = best
            _remember(known, best)
            right = _cost_at(target, known, x + step, y, other, weight)
            left = _cost_at(target, known, x - step, y, other, weight)
            down = _cost_at(target, known, x, y + step, other, weight)
            up = _cost_at(target, known, x, y - step, other, weight)
            new_x, new_y = x + (step if right < left else -step), y + (step if down < up else -step)
            best = _better(_better(best, min(right, left), new_x, y), min(down, up), x, new_y)
            if best.cost == before:
                break
            best = _better(best, _cost_at(target, known, new_x, new_y, other, weight), new_x, new_y)
        step >>= 1
    for x, y in target.predictors:  # they cost so few bits that they can win from a little way off
        if 0 < max(abs(x - best.x), abs(y - best.y)) <= 8:
            best = _better(best, _cost_at(target, known, x, y, other, weight), x, y)
    return best
