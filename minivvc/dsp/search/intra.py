"""Intra prediction as the decisions use it: measure the promising modes, and predict a CU."""

from typing import NamedTuple

from minivvc.dsp.intra import EDGE_LENGTH, EDGES, gather_edges, predict
from minivvc.dsp.search.distortion import satd
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import scratch
from minivvc.jit.memory import Floats, Ints, Matrices, Matrix, Planes
from minivvc.standard.intra_modes import LAST_ANGLE, MODES, MPM_COUNT, SixModes
from minivvc.standard.unit import CTU_SIZE, Block

UNTRIED = 1 << 30  # a cost


class Surroundings(NamedTuple):
    """A block in the picture being decoded, and how many luma samples exist above and left of it."""

    planes: Planes
    block: Block
    above: int
    left: int
    bit_depth: int


@inline
def _gather(around: Surroundings, plane: int, edges: Matrix) -> tuple[int, int]:
    half = 1 if plane else 0
    x, y, width, height = around.block
    block = Block(x >> half, y >> half, width >> half, height >> half)
    gather_edges(around.planes[plane], block, around.above >> half, around.left >> half, around.bit_depth, edges)
    return block.width, block.height


@inline
def _place_among(mpm: SixModes, mode: int) -> int:
    place = 0
    while place < MPM_COUNT and mpm[place] != mode:
        place += 1
    return place


@routine
def rank_modes(
    around: Surroundings, original: Matrix, mpm: SixModes, naming: Floats, spacing: int, limit: float, best: Ints
) -> int:
    """Fill `best` with the modes of least coarse cost, as far as that is below `limit`. Returns how many there are.

    `naming` is the cost of the bits for each MPM, and then for any other mode. The MPMs and every `spacing`th angle are
    measured first; then the gaps beside the two best angles close in.
    """
    edges = scratch(EDGES, EDGE_LENGTH)
    prediction = scratch(CTU_SIZE, CTU_SIZE)
    width, height = _gather(around, 0, edges)
    costs = scratch(1, MODES)[0]
    is_wanted = scratch(1, MODES)[0]
    for mode in range(MODES):
        costs[mode] = UNTRIED
        is_wanted[mode] = mode < 2 or (mode - 2) % spacing == 0
    for mode in mpm:
        is_wanted[mode] = True
    while spacing:
        first = second = 2
        for mode in range(MODES):
            if is_wanted[mode] and costs[mode] == UNTRIED:
                predict(edges, mode, width, height, True, around.bit_depth, prediction)
                costs[mode] = satd(original, prediction, width, height) + int(naming[_place_among(mpm, mode)])
            if is_wanted[mode] and mode > 2:
                if costs[mode] < costs[first]:
                    first, second = mode, first
                elif costs[mode] < costs[second] or second == first:
                    second = mode
        spacing >>= 1
        for mode in (first - spacing, first + spacing, second - spacing, second + spacing):
            is_wanted[min(max(mode, 2), LAST_ANGLE)] = True

    for count in range(len(best)):
        best[count] = 0
        for mode in range(MODES):
            if costs[mode] < costs[best[count]]:
                best[count] = mode
        if costs[best[count]] >= min(limit, UNTRIED):
            return count
        costs[best[count]] = UNTRIED
    return len(best)


@routine
def predict_intra(around: Surroundings, luma_mode: int, chroma_mode: int, out: Matrices) -> None:
    edges = scratch(EDGES, EDGE_LENGTH)
    for plane in range(3):
        width, height = _gather(around, plane, edges)
        predict(edges, chroma_mode if plane else luma_mode, width, height, plane == 0, around.bit_depth, out[plane])
