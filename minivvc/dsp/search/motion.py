"""Motion estimation for a block: find a vector into each reference, pair the best two, and try unequal weights."""

from typing import NamedTuple

from minivvc.dsp.interpolation import References
from minivvc.dsp.search.stage import motion_in
from minivvc.dsp.search.vectors import (
    NOTHING,
    Match,
    Point,
    Target,
    add_start,
    fetch_at,
    measured,
    refine,
    search_whole,
    vector_cost,
)
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, load, scratch, short_scratch, store, wide
from minivvc.jit.memory import Matrices, MatricesList, Matrix, Plane
from minivvc.standard.amvp import Predictors
from minivvc.standard.inter import can_refine
from minivvc.standard.motion import BCW_MIN_AREA, BCW_WEIGHTS, MAX_REFERENCES, Motion, Vector
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block

ENTRIES = 2 * MAX_REFERENCES  # of both lists: entry `ref` of list `which` is number MAX_REFERENCES x which + ref
UNSEARCHED = 1 << 29  # a cost
MERGE_STARTS = 4  # the merge candidates that a search starts from
MOST_STARTS = MERGE_STARTS + 5
# An unequal weight must win by some margin, since later blocks inherit it. It also rules out BDOF and DMVR, which
# would improve the equal weight's prediction by more than its coarse cost shows.
HANDICAP, HANDICAP_IF_REFINED = 1.02, 1.05
HOPEFUL_WEIGHT = 1.05  # an unequal weight within this multiple of the equal one's cost gets its vectors refined

Pair = tuple[Point, Point]
Finalist = tuple[float, Motion]  # a coarse cost, and its motion

inline(can_refine)
inline(motion_in)


class Estimation(NamedTuple):
    """What the motion searches of one picture share."""

    references: References
    distances: Matrix  # [list, ref]; 0 beyond the end of a list
    starts: MatricesList  # [entry, row, column]: the point last found for that cell, at first by the lookahead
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
    references = shared.references
    original, shorts, block, predictors, bit_cost = task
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
def _search_entry(shared: Estimation, target: Target, entry: int) -> Match:
    """Search whole samples, starting from the predictors, from earlier searches here, and from the merge list."""
    starts = scratch(MOST_STARTS, 2)
    count = add_start(starts, 0, 0, 0)
    for start_x, start_y in target.predictors:
        count = add_start(starts, count, start_x, start_y)
    x, y, width, height = target.block
    for left, top in ((x, y), (x + width - 1, y + height - 1)):
        earlier = shared.starts[entry, top // MIN_SIZE, left // MIN_SIZE]
        count = add_start(starts, count, wide(earlier[0]), wide(earlier[1]))
    own = entry // MAX_REFERENCES
    distance = _distance(shared, entry)
    for n in range(MERGE_STARTS):  # each stretched to this reference, at constant speed
        l0, l1, _ = motion_in(shared.merge_list[n])
        which = own if (l1 if own else l0).ref >= 0 else 1 - own
        sent = l1 if which else l0
        span = 4 * wide(shared.distances[which, sent.ref])
        count = add_start(starts, count, sent.x * distance // span, sent.y * distance // span)
    return search_whole(target, starts, shared.patience)


@inline
def _match(matches: Matrix, entry: int) -> Match:
    """Read an entry's best match. Kernels cannot keep a list, so each is a row of a table."""
    cost, x, y = matches[entry]
    return Match(float(cost), wide(x), wide(y))


@inline
def _keep(matches: Matrix, entry: int, found: Match) -> None:
    row = matches[entry]
    row[0], row[1], row[2] = int(min(found.cost, UNSEARCHED)), found.x, found.y


@routine
def _search_references(shared: Estimation, task: Task, matches: Matrix) -> None:
    """Find the best point for each entry. A further reference gets a sub-pel search only if it came close without."""
    least = NOTHING
    for entry in range(ENTRIES):
        found = Match(NOTHING, 0, 0)
        if _distance(shared, entry) and _first_entry(shared, entry) == entry:
            found = _search_entry(shared, _target(shared, task, entry), entry)
        _keep(matches, entry, found)
        least = min(least, found.cost)
    for entry in range(ENTRIES):
        distance = _distance(shared, entry)
        if not distance:
            continue
        first = _first_entry(shared, entry)
        target = _target(shared, task, entry)
        cost, x, y = _match(matches, first)
        is_nearest = distance == shared.distances[0, 0] or distance == shared.distances[1, 0]
        if first != entry:
            cost += vector_cost(target, x, y) - vector_cost(_target(shared, task, first), x, y) - task.bit_cost * first
        elif is_nearest or cost <= least * shared.fine_margin:
            start = measured(target, x, y, task.original, 8)
            cost, x, y = refine(target, start, task.original, 8, 1 + (shared.moves > 1), shared.moves)
        else:
            cost = NOTHING
        _keep(matches, entry, Match(cost + task.bit_cost * (entry % MAX_REFERENCES), x, y))
        _leave_start(shared.starts[entry], task.block, x, y)


@inline
def _leave_start(starts: Matrices, block: Block, x: int, y: int) -> None:
    for row in range(block.y // MIN_SIZE, (block.y + block.height) // MIN_SIZE):
        for column in range(block.x // MIN_SIZE, (block.x + block.width) // MIN_SIZE):
            starts[row, column, 0], starts[row, column, 1] = x, y


@inline
def _best_entries(shared: Estimation, matches: Matrix) -> tuple[int, int]:
    """Choose one entry of each list. Two different pictures make a better pair than the same one twice."""
    least = NOTHING
    best = (0, MAX_REFERENCES)
    for first in range(MAX_REFERENCES):
        for second in range(MAX_REFERENCES, ENTRIES):
            is_same = _distance(shared, first) == _distance(shared, second)
            cost = _match(matches, first).cost + _match(matches, second).cost + is_same * UNSEARCHED / 2
            if cost < least:
                least = cost
                best = (first, second)
    return best


@routine
def _refine_pair(
    targets: tuple[Target, Target], pair: Pair, bcw: int, which: int, rounds: int, moves: int
) -> tuple[float, Pair]:
    """Improve one vector while the other stands still, by turns, starting with list `which`. Returns the cost too."""
    cost = NOTHING
    other = scratch(CTU_SIZE, CTU_SIZE)
    for turn in range(max(rounds, 1)):
        target = targets[which]
        (x, y), (other_x, other_y) = pair[which], pair[1 - which]
        weight = BCW_WEIGHTS[bcw] if which else 8 - BCW_WEIGHTS[bcw]
        fetch_at(targets[1 - which], other_x, other_y, other)
        fixed = vector_cost(targets[1 - which], other_x, other_y) + target.bit_cost * bcw
        best = Match(cost - fixed, x, y) if turn else measured(target, x, y, other, weight)
        if rounds:
            best = refine(target, best, other, weight, 1 if turn else 2, moves)
        cost = best.cost + fixed
        point = best.x, best.y
        pair = (pair[0], point) if which else (point, pair[1])
        if turn and point == (x, y):
            break
        which = 1 - which
    return cost, pair


@inline
def _motion(ref0: int, ref1: int, pair: Pair, bcw: int) -> Motion:
    (x0, y0), (x1, y1) = pair
    return Motion(Vector(ref0, 4 * x0, 4 * y0), Vector(ref1, 4 * x1, 4 * y1), bcw)


@inline
def _best_single(matches: Matrix) -> Finalist:
    best = 0
    for entry in range(ENTRIES):
        if _match(matches, entry).cost < _match(matches, best).cost:
            best = entry
    cost, x, y = _match(matches, best)
    if best < MAX_REFERENCES:
        return cost, _motion(best, -1, ((x, y), (0, 0)), 0)
    return cost, _motion(-1, best - MAX_REFERENCES, ((0, 0), (x, y)), 0)


@inline
def _in_order(first: Finalist, second: Finalist, third: Finalist) -> tuple[Finalist, Finalist, Finalist]:
    if second < first:
        first, second = second, first
    if third < first:
        return third, first, second
    return (first, third, second) if third < second else (first, second, third)


@routine
def estimate_motion(
    shared: Estimation, original: Matrix, block: Block, predictors: Predictors, bit_cost: float
) -> tuple[Finalist, Finalist, Finalist]:
    """Return the best single vector, the best pair, and the best pair with unequal weights, cheapest first."""
    task = Task(original, short_scratch(CTU_SIZE, CTU_SIZE), block, predictors, bit_cost)
    for y in range(block.height):
        for x in range(0, block.width, LANES):
            store(task.shorts, y, x, load(original, y, x))
    matches = scratch(ENTRIES, 3)
    _search_references(shared, task, matches)

    first, second = _best_entries(shared, matches)
    targets = _target(shared, task, first), _target(shared, task, second)
    naming = bit_cost * (first + second - MAX_REFERENCES)
    l0, l1 = _match(matches, first), _match(matches, second)
    weaker = int(l0.cost <= l1.cost)
    pair = (l0.x, l0.y), (l1.x, l1.y)
    equal, pair = _refine_pair(targets, pair, 0, weaker, shared.bi_rounds, shared.moves)
    paired = equal + naming, _motion(first, second - MAX_REFERENCES, pair, 0)

    unequal = NOTHING
    bcw = 0
    handicap = HANDICAP_IF_REFINED if can_refine(block, paired[1], shared.distances) else HANDICAP
    for choice in range(1, shared.bcw_choices if block.width * block.height >= BCW_MIN_AREA else 1):
        cost, _ = _refine_pair(targets, pair, choice, 1, 0, 0)
        if cost < unequal:
            unequal = cost
            bcw = choice
    if shared.bcw_rounds and handicap * unequal < HOPEFUL_WEIGHT * equal:
        unequal, pair = _refine_pair(targets, pair, bcw, int(BCW_WEIGHTS[bcw] < 4), shared.bcw_rounds, shared.moves)
    weighted = handicap * unequal + naming, _motion(first, second - MAX_REFERENCES, pair, bcw)
    return _in_order(_best_single(matches), paired, weighted)
