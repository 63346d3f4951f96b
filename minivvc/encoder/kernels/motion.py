"""Motion estimation for a block: find a vector into each reference, pair the best two, and try unequal weights."""

from typing import Annotated, NamedTuple

from minivvc.encoder.kernels.vectors import (
    NOTHING,
    Found,
    Point,
    Target,
    add_start,
    fetch_at,
    fine_cost,
    refine,
    search_whole,
    vector_cost,
)
from minivvc.jit.compiler import Matrices, MatricesList, Matrix, Plane, inline, kernel, routine
from minivvc.jit.lanes import LANES, load, scratch, short_scratch, store, wide
from minivvc.standard.interpolation import References
from minivvc.standard.motion import BCW_MIN_AREA, BCW_WEIGHTS, MAX_REFERENCES
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block

COST, X, Y = range(3)  # of the best point in a reference
ENTRIES = 2 * MAX_REFERENCES  # of both lists: entry `ref` of list `which` is number MAX_REFERENCES x which + ref
UNSEARCHED = 1 << 29  # a cost
MERGE_STARTS = 4  # the merge candidates that a search starts from
MOST_STARTS = MERGE_STARTS + 5
HOPEFUL_WEIGHT = 1.05  # an unequal weight within this multiple of the equal one's cost gets its vectors refined

Pair = tuple[Point, Point]
Predictors = Annotated[tuple[Pair, ...], ENTRIES]
PlainVector = tuple[int, int, int]  # the fields of a `Vector`; Python takes long to name them, and needs only a few
Estimate = tuple[float, PlainVector, PlainVector, int]  # a coarse cost, then the fields of a `Motion`


class Estimation(NamedTuple):
    """What the motion searches of one picture share."""

    references: References
    distances: Matrix  # [list, ref]; 0 beyond the end of a list
    starts: MatricesList  # [entry, row, column]: the point last found for that cell, at first by the look-ahead
    merge_list: Matrix  # the current block's motions
    bcw_choices: int
    patience: int  # these five are rows of the presets' table
    fine_margin: float
    moves: int
    bi_rounds: int
    bcw_rounds: int


class Task(NamedTuple):
    """One block's search."""

    original: Matrix
    shorts: Plane  # as in `Target`
    block: Block
    predictors: Predictors
    bit_cost: float


@inline
def _target(shared: Estimation, task: Task, entry: int) -> Target:
    references, (original, shorts, block, predictors, bit_cost) = shared.references, task
    samples = references.pictures[references.slots[entry // MAX_REFERENCES, entry % MAX_REFERENCES], 0]
    return Target(original, shorts, block, samples, predictors[entry], bit_cost, references.bit_depth)


@inline
def _distance(shared: Estimation, entry: int) -> int:
    return wide(shared.distances[entry // MAX_REFERENCES, entry % MAX_REFERENCES])


@inline
def _first_entry(shared: Estimation, entry: int) -> int:
    """A picture can be in both lists, and is searched under the first entry that names it."""
    first = 0
    while _distance(shared, first) != _distance(shared, entry):
        first += 1
    return first


@routine
def _search_entry(shared: Estimation, target: Target, entry: int) -> Found:
    """In whole samples, from the predictors, from what earlier searches found here, and from the merge list."""
    starts = scratch(MOST_STARTS, 2)
    count = add_start(starts, 0, 0, 0)
    for start_x, start_y in target.predictors:
        count = add_start(starts, count, start_x, start_y)
    x, y, width, height = target.block
    for left, top in ((x, y), (x + width - 1, y + height - 1)):
        earlier = shared.starts[entry, top // MIN_SIZE, left // MIN_SIZE]
        count = add_start(starts, count, wide(earlier[0]), wide(earlier[1]))
    own, distance = entry // MAX_REFERENCES, _distance(shared, entry)
    for motion in shared.merge_list[:MERGE_STARTS]:  # each stretched to this reference, at constant speed
        which = own if motion[3 * own] >= 0 else 1 - own
        ref, sent_x, sent_y = motion[3 * which], wide(motion[3 * which + 1]), wide(motion[3 * which + 2])
        span = 4 * wide(shared.distances[which, ref])
        count = add_start(starts, count, sent_x * distance // span, sent_y * distance // span)
    return search_whole(target, starts, shared.patience)


@routine
def _search_references(shared: Estimation, task: Task, points: Matrix) -> None:
    """The COST, X and Y for each entry. A further reference gets fractions only if its whole samples came close."""
    least = NOTHING
    for entry in range(ENTRIES):
        points[entry, COST] = UNSEARCHED
        if _distance(shared, entry) and _first_entry(shared, entry) == entry:
            cost, points[entry, X], points[entry, Y] = _search_entry(shared, _target(shared, task, entry), entry)
            points[entry, COST] = int(cost)
            least = min(least, cost)
    for entry in range(ENTRIES):
        distance, first = _distance(shared, entry), _first_entry(shared, entry)
        if not distance:
            continue
        target = _target(shared, task, entry)
        cost, (x, y) = float(points[first, COST]), _point(points, first)
        is_nearest = distance == shared.distances[0, 0] or distance == shared.distances[1, 0]
        if first != entry:
            cost += vector_cost(target, x, y) - vector_cost(_target(shared, task, first), x, y) - task.bit_cost * first
        elif is_nearest or cost <= least * shared.fine_margin:
            start = fine_cost(target, x, y, task.original, 8), x, y
            cost, x, y = refine(target, start, task.original, 8, 1 + (shared.moves > 1), shared.moves)
        else:
            cost = UNSEARCHED
        points[entry, COST] = int(min(cost + task.bit_cost * (entry % MAX_REFERENCES), UNSEARCHED))
        points[entry, X], points[entry, Y] = x, y
        _remember(shared.starts[entry], task.block, x, y)


@inline
def _point(points: Matrix, entry: int) -> Point:
    return wide(points[entry, X]), wide(points[entry, Y])


@inline
def _remember(starts: Matrices, block: Block, x: int, y: int) -> None:
    for row in range(block.y // MIN_SIZE, (block.y + block.height) // MIN_SIZE):
        for column in range(block.x // MIN_SIZE, (block.x + block.width) // MIN_SIZE):
            starts[row, column, 0], starts[row, column, 1] = x, y


@inline
def _best_entries(shared: Estimation, points: Matrix) -> tuple[int, int]:
    """One of each list. Two different pictures make a better pair than the same one twice."""
    least, best = NOTHING, (0, MAX_REFERENCES)
    for first in range(MAX_REFERENCES):
        for second in range(MAX_REFERENCES, ENTRIES):
            is_same = _distance(shared, first) == _distance(shared, second)
            cost = float(points[first, COST]) + float(points[second, COST]) + is_same * UNSEARCHED / 2
            if cost < least:
                least, best = cost, (first, second)
    return best


@routine
def _refine_pair(
    targets: tuple[Target, Target], pair: Pair, bcw: int, which: int, rounds: int, moves: int
) -> tuple[float, Pair]:
    """Improve one vector while the other stands still, by turns, starting with list `which`. Returns the cost too."""
    cost, other = NOTHING, scratch(CTU_SIZE, CTU_SIZE)
    for turn in range(max(rounds, 1)):
        target, (x, y), (other_x, other_y) = targets[which], pair[which], pair[1 - which]
        weight = BCW_WEIGHTS[bcw] if which else 8 - BCW_WEIGHTS[bcw]
        fetch_at(targets[1 - which], other_x, other_y, other)
        fixed = vector_cost(targets[1 - which], other_x, other_y) + target.bit_cost * bcw
        best = (cost - fixed if turn else fine_cost(target, x, y, other, weight)), x, y
        if rounds:
            best = refine(target, best, other, weight, 1 if turn else 2, moves)
        cost = best[0] + fixed
        pair = (pair[0], best[1:]) if which else (best[1:], pair[1])
        if turn and best[1:] == (x, y):
            break
        which = 1 - which
    return cost, pair


@inline
def _vector(entry: int, point: Point) -> PlainVector:
    return entry % MAX_REFERENCES, 4 * point[0], 4 * point[1]


@inline
def _best_single(points: Matrix) -> Estimate:
    best = 0
    for entry in range(ENTRIES):
        if points[entry, COST] < points[best, COST]:
            best = entry
    cost, vector = float(points[best, COST]), _vector(best, _point(points, best))
    return (cost, vector, (-1, 0, 0), 0) if best < MAX_REFERENCES else (cost, (-1, 0, 0), vector, 0)


@kernel
def estimate_motion(
    shared: Estimation, original: Matrix, block: Block, predictors: Predictors, bit_cost: float
) -> tuple[Estimate, Estimate, Estimate]:
    """The best single vector, the best pair, and the best pair with unequal weights."""
    task = Task(original, short_scratch(CTU_SIZE, CTU_SIZE), block, predictors, bit_cost)
    for y in range(block.height):
        for x in range(0, block.width, LANES):
            store(task.shorts, y, x, load(original, y, x))
    points = scratch(ENTRIES, 3)
    _search_references(shared, task, points)

    first, second = _best_entries(shared, points)
    targets = _target(shared, task, first), _target(shared, task, second)
    naming = bit_cost * (first + second - MAX_REFERENCES)
    weaker = int(points[first, COST] <= points[second, COST])
    pair = _point(points, first), _point(points, second)
    equal, pair = _refine_pair(targets, pair, 0, weaker, shared.bi_rounds, shared.moves)
    paired = equal + naming, _vector(first, pair[0]), _vector(second, pair[1]), 0

    unequal, bcw = NOTHING, 0
    for choice in range(1, shared.bcw_choices if block.width * block.height >= BCW_MIN_AREA else 1):
        cost, _ = _refine_pair(targets, pair, choice, 1, 0, 0)
        if cost < unequal:
            unequal, bcw = cost, choice
    if shared.bcw_rounds and unequal < HOPEFUL_WEIGHT * equal:
        unequal, pair = _refine_pair(targets, pair, bcw, int(BCW_WEIGHTS[bcw] < 4), shared.bcw_rounds, shared.moves)
    weighted = unequal + naming, _vector(first, pair[0]), _vector(second, pair[1]), bcw
    return _best_single(points), paired, weighted
