"""The coarse pass over the merge list, the evaluation of an MMVD candidate, and inter prediction for the RD check."""

from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from minivvc.dsp import dmvr
from minivvc.dsp.border import BORDER
from minivvc.dsp.inter import Refiners, predict, predict_refined
from minivvc.dsp.interpolation import References
from minivvc.dsp.search.copying import copy
from minivvc.dsp.search.distortion import satd
from minivvc.dsp.search.stage import MMVD_SHAPE, REGULAR, Kernels, Stage, motion_in, motion_row
from minivvc.jit.compiler import inline, kernel, routine, unchecked
from minivvc.jit.lanes import scratch, wide
from minivvc.jit.memory import Ints, Matrices, MatricesList, Matrix, matrix_in
from minivvc.standard.inter import can_refine
from minivvc.standard.merge import CANDIDATES
from minivvc.standard.mmvd import UNIT_OFFSETS
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.unit import CTU_SIZE, Block

SPARE = CANDIDATES  # each candidate has a slot in `Merged`, and any other motion the spare one
SLOTS = CANDIDATES + 1

# The state of a merge candidate's luma prediction. The last two are refined, and the last one also moved by DMVR.
UNKNOWN, PLAIN, REFINED, MOVED = range(4)


class Merged(NamedTuple):
    """What the coarse pass has worked out for each merge candidate, for the RD check to use again."""

    predictions: Matrices  # the unrefined ones, then the refined ones
    offsets: MatricesList  # DMVR's, which stay zero without it
    states: Ints


inline(can_refine)
inline(motion_in)
inline(motion_row)


@routine
def _refine(references: References, refiners: Refiners, block: Block, motion: Motion, merged: Merged, n: int) -> int:
    """Predict luma in slot `n` with whichever refinements apply, if any, and return its state."""
    if not can_refine(block, motion, refiners.distances):
        return PLAIN
    offsets = merged.offsets[n]
    moves = False
    if refiners.dmvr and n != SPARE:
        moves = dmvr.search(references, block, motion, offsets)
    if not (moves or refiners.bdof):
        return PLAIN
    predict_refined(references, block, motion, offsets, refiners.bdof, 0, merged.predictions[SLOTS + n])
    return MOVED if moves else REFINED


@inline
def _sort(stage: Stage, count: int) -> None:
    """Put `ranking` in order of cost. On a tie, the earlier candidate leads."""
    ranking = stage.ranking
    costs = stage.merge_costs
    for n in range(1, count):
        while n and (costs[ranking[n]], ranking[n]) < (costs[ranking[n - 1]], ranking[n - 1]):
            ranking[n], ranking[n - 1] = ranking[n - 1], ranking[n]
            n -= 1


@inline
def _restart(stage: Stage) -> None:
    stage.evaluations = 0
    for at in np.ndindex(MMVD_SHAPE):
        stage.costs[at] = nan
    for n in range(stage.coarse_length):
        stage.coarse_costs[n] = stage.merge_costs[stage.ranking[n]]
        stage.coarse[n, 0], stage.coarse[n, 1], stage.coarse[n, 2] = stage.ranking[n], REGULAR, REGULAR


@kernel
def restart(stage: Stage) -> None:
    """Forget what a strategy did: the coarse list is the head of the ranking again."""
    _restart(stage)


@routine
def rank_merge_list(references: References, refiners: Refiners, original: Matrix, merged: Merged, stage: Stage) -> None:
    """Give each of the stage's merge candidates its coarse cost. Those near the best get it with DMVR and BDOF."""
    count = 0
    block = stage.block
    candidates = stage.merge_list
    for n in range(CANDIDATES):
        motion = candidates[n][0]
        for field, value in enumerate(motion_row(motion)):
            stage.motions[n, field] = value
        first = 0
        while candidates[first][0] != motion:
            first += 1
        stage.ranks[n] = -1
        stage.merge_costs[n] = inf
        merged.states[n] = UNKNOWN
        if first == n:
            predict(references, block, motion, 0, merged.predictions[n])
            stage.satds[n] = satd(original, merged.predictions[n], block.width, block.height)
            stage.merge_costs[n] = stage.satds[n] + stage.bit_cost * stage.merge_bits[n]
            stage.ranking[count] = n
            count += 1
    _sort(stage, count)
    limit = stage.refine_margin * stage.merge_costs[stage.ranking[0]]
    for n in stage.ranking[:count]:
        if stage.merge_costs[n] <= limit:
            merged.states[n] = _refine(references, refiners, block, candidates[n][0], merged, n)
            if merged.states[n] != PLAIN:
                distortion = satd(original, merged.predictions[SLOTS + n], block.width, block.height)
                stage.merge_costs[n] = distortion + stage.bit_cost * stage.merge_bits[n]
    _sort(stage, count)
    for place in range(count):
        stage.ranks[stage.ranking[place]] = place
    stage.bases = 1 if stage.ranks[1] < 0 else 2
    stage.coarse_length = min(count, stage.coarse_limit)
    _restart(stage)


@inline
def _enter(table: Any, row: int, base: int, step: int, direction: int) -> None:
    table[row, 0], table[row, 1], table[row, 2] = base, step, direction


@inline
def _coarse_cost(stage: Stage, base: int, step: int, direction: int) -> float:
    """Predict an MMVD candidate and return its coarse cost. As in VVenC's fast searches, BDOF is left out."""
    block = stage.block
    l0, l1, bcw = motion_in(stage.motions[base])
    lengths = stage.lengths[l0.ref + 1, l1.ref + 1, step]
    dx, dy = UNIT_OFFSETS[direction]
    l0 = Vector(l0.ref, l0.x + dx * wide(lengths[0]), l0.y + dy * wide(lengths[0]))
    l1 = Vector(l1.ref, l1.x + dx * wide(lengths[1]), l1.y + dy * wide(lengths[1]))

    _, _, rows, columns = stage.pictures.shape
    references = References(stage.pictures, stage.slots, columns - 2 * BORDER, rows - 2 * BORDER, stage.bit_depth)
    prediction = scratch(CTU_SIZE, CTU_SIZE)
    predict(references, block, Motion(l0, l1, bcw), 0, prediction)
    original = matrix_in(stage.original, 0, block.height, block.width)
    return float(satd(original, prediction, block.width, block.height) + stage.bit_cost * stage.mmvd_bits[base, step])


@inline
def _rank(stage: Stage, cost: float, base: int, step: int, direction: int) -> None:
    """Put a candidate in the coarse list if it beats the last entry, which drops out."""
    place = stage.coarse_length - 1
    if cost >= stage.coarse_costs[place]:
        return
    for entry in stage.coarse[:place]:
        if entry[0] == base and entry[1] == step and entry[2] == direction:
            return
    while place and cost < stage.coarse_costs[place - 1]:
        earlier = stage.coarse[place - 1]
        stage.coarse_costs[place] = stage.coarse_costs[place - 1]
        _enter(stage.coarse, place, earlier[0], earlier[1], earlier[2])
        place -= 1
    stage.coarse_costs[place] = cost
    _enter(stage.coarse, place, base, step, direction)


def evaluate(stage: Stage, base: int, step: int, direction: int, ranked: int) -> float:
    """Return an MMVD candidate's coarse cost, which is worked out and counted once.

    If `ranked`, it competes for the list.
    """
    if np.isnan(stage.costs[base, step, direction]):
        stage.costs[base, step, direction] = _coarse_cost(stage, base, step, direction)
        stage.entered[base, step, direction] = 0
        stage.tried[step] += 1
        _enter(stage.order, stage.evaluations, base, step, direction)
        stage.evaluations += 1
    cost = float(stage.costs[base, step, direction])
    if ranked:
        stage.entered[base, step, direction] = 1
        _rank(stage, cost, base, step, direction)
    return cost


@routine
def predict_inter(
    references: References,
    refiners: Refiners,
    block: Block,
    motion: Motion,
    candidate: int,
    merged: Merged,
    out: Matrices,
) -> None:
    """Predict all three planes, exactly as a decoder predicts them. `candidate` is a regular merge index, or -1."""
    n = candidate if candidate >= 0 else SPARE
    state = merged.states[n] if candidate >= 0 else UNKNOWN
    if state == UNKNOWN:
        state = merged.states[n] = _refine(references, refiners, block, motion, merged, n)
        if state == PLAIN:
            predict(references, block, motion, 0, merged.predictions[n])
    copy(merged.predictions[n if state == PLAIN else SLOTS + n], block.width, block.height, out[0])
    for plane in range(1, 3):
        if state == MOVED:
            predict_refined(references, block, motion, merged.offsets[n], False, plane, out[plane])
        else:
            predict(references, block, motion, plane, out[plane])


# Listing the strategies imports the stage, and must not wait for this module. So the stage gets its method from here.
Stage.evaluate = evaluate  # type: ignore[method-assign, assignment]


@kernel
def evaluate_from_python(stage: Stage, base: int, step: int, direction: int, ranked: int) -> float:
    return stage.evaluate(base, step, direction, ranked)


STAGE_KERNELS = Kernels(unchecked(evaluate_from_python), unchecked(restart))
