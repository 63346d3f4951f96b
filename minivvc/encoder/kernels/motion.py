"""Motion estimation for a block: find a vector into each reference, pair the best two, and try unequal weights."""

from typing import Annotated, NamedTuple

from minivvc.encoder.kernels.vectors import (
    NOTHING,
    Found,
    Point,
    Target,
    descend,
    fetch_at,
    fine_cost,
    guess_fraction,
    refine,
    try_whole,
    vector_cost,
)
from minivvc.jit.compiler import Floats, Ints, Matrices, MatricesList, Matrix, inline, kernel, routine
from minivvc.jit.lanes import scratch, wide
from minivvc.standard.interpolation import References
from minivvc.standard.motion import BCW_MIN_AREA, BCW_WEIGHTS, MAX_REFERENCES
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block

SINGLE, PAIR, WEIGHTED, FINALISTS = range(4)
COST, X, Y = range(3)  # of the best point in a reference
ENTRIES = 2 * MAX_REFERENCES  # of both lists: entry `ref` of list `which` is number MAX_REFERENCES x which + ref
UNSEARCHED = 1 << 29  # a cost
HOPEFUL_WEIGHT = 1.05  # an unequal weight within this multiple of the equal one's cost gets its vectors refined

Pair = tuple[Point, Point]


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
    block: Block
    predictors: Annotated[tuple[Pair, ...], ENTRIES]
    bit_cost: float


@inline
def _target(shared: Estimation, task: Task, entry: int) -> Target:
    references = shared.references
    samples = references.pictures[references.slots[entry // MAX_REFERENCES, entry % MAX_REFERENCES], 0]
    return Target(task.original, task.block, samples, task.predictors[entry], task.bit_cost, references.bit_depth)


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
def _search_whole(shared: Estimation, target: Target, entry: int) -> Found:
    """Start from the predictors, from what earlier searches found here, and from the merge list."""
    best, (x, y, width, height) = try_whole(target, 0, 0, (NOTHING, 0, 0)), target.block
    for start_x, start_y in target.predictors:
        best = try_whole(target, start_x, start_y, best)
    for left, top in ((x, y), (x + width - 1, y + height - 1)):
        earlier = shared.starts[entry, top // MIN_SIZE, left // MIN_SIZE]
        best = try_whole(target, wide(earlier[0]), wide(earlier[1]), best)
    own, distance = entry // MAX_REFERENCES, _distance(shared, entry)
    for motion in shared.merge_list[:4]:  # each stretched to this reference, at constant speed
        which = own if motion[3 * own] >= 0 else 1 - own
        ref, sent_x, sent_y = motion[3 * which], wide(motion[3 * which + 1]), wide(motion[3 * which + 2])
        span = 4 * wide(shared.distances[which, ref])
        best = try_whole(target, sent_x * distance // span, sent_y * distance // span, best)
    return descend(target, best, shared.patience)


@routine
def _search_references(shared: Estimation, task: Task, points: Matrix) -> None:
    """The COST, X and Y for each entry. A further reference gets fractions only if its whole samples came close."""
    least = NOTHING
    for entry in range(ENTRIES):
        points[entry, COST] = UNSEARCHED
        if _distance(shared, entry) and _first_entry(shared, entry) == entry:
            cost, points[entry, X], points[entry, Y] = _search_whole(shared, _target(shared, task, entry), entry)
            points[entry, COST], least = int(cost), min(least, cost)
    for entry in range(ENTRIES):
        distance, first = _distance(shared, entry), _first_entry(shared, entry)
        if not distance:
            continue
        target, x, y = _target(shared, task, entry), wide(points[first, X]), wide(points[first, Y])
        is_nearest = distance == shared.distances[0, 0] or distance == shared.distances[1, 0]
        cost = float(points[first, COST])
        if first != entry:
            cost += vector_cost(target, x, y) - vector_cost(_target(shared, task, first), x, y) - task.bit_cost * first
        elif is_nearest or cost <= least * shared.fine_margin:
            x, y = guess_fraction(target, x, y)
            start = fine_cost(target, x, y, task.original, 8), x, y
            cost, x, y = refine(target, start, task.original, 8, 1 + (shared.moves > 1), shared.moves)
        else:
            cost = UNSEARCHED
        points[entry, COST] = int(min(cost + task.bit_cost * (entry % MAX_REFERENCES), UNSEARCHED))
        points[entry, X], points[entry, Y] = x, y
        _remember(shared.starts[entry], task.block, x, y)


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
        cost, pair = best[0] + fixed, (pair[0], best[1:]) if which else (best[1:], pair[1])
        if turn and best[1:] == (x, y):
            break
        which = 1 - which
    return cost, pair


@inline
def _report(motion: Ints, entry: int, point: Point) -> None:
    at = 3 * (entry // MAX_REFERENCES)
    motion[at], motion[at + 1], motion[at + 2] = entry % MAX_REFERENCES, 4 * point[0], 4 * point[1]


@kernel
def estimate_motion(shared: Estimation, task: Task, motions: Matrix, costs: Floats) -> None:
    """The best SINGLE vector, PAIR and WEIGHTED pair: each a row of seven numbers in `motions`, and a cost."""
    points, single = scratch(ENTRIES, 3), 0
    _search_references(shared, task, points)
    for entry in range(ENTRIES):
        single = entry if points[entry, COST] < points[single, COST] else single
    for field, blank in enumerate((-1, 0, 0, -1, 0, 0)):
        motions[SINGLE, field] = blank
    _report(motions[SINGLE], single, (wide(points[single, X]), wide(points[single, Y])))
    costs[SINGLE], costs[WEIGHTED] = points[single, COST], NOTHING

    first, second = _best_entries(shared, points)
    targets = _target(shared, task, first), _target(shared, task, second)
    pair = (wide(points[first, X]), wide(points[first, Y])), (wide(points[second, X]), wide(points[second, Y]))
    weaker, naming = int(points[first, COST] <= points[second, COST]), task.bit_cost * (first + second - MAX_REFERENCES)
    equal, pair = _refine_pair(targets, pair, 0, weaker, shared.bi_rounds, shared.moves)
    costs[PAIR] = equal + naming
    _report(motions[PAIR], first, pair[0])
    _report(motions[PAIR], second, pair[1])

    if task.block.width * task.block.height >= BCW_MIN_AREA and shared.bcw_choices > 1:
        least, bcw = NOTHING, 1
        for choice in range(1, shared.bcw_choices):
            cost, _ = _refine_pair(targets, pair, choice, 1, 0, 0)
            least, bcw = (cost, choice) if cost < least else (least, bcw)
        if shared.bcw_rounds and least < HOPEFUL_WEIGHT * equal:
            least, pair = _refine_pair(targets, pair, bcw, int(BCW_WEIGHTS[bcw] < 4), shared.bcw_rounds, shared.moves)
        costs[WEIGHTED], motions[WEIGHTED, 6] = least + naming, bcw
        _report(motions[WEIGHTED], first, pair[0])
        _report(motions[WEIGHTED], second, pair[1])
