"""Intra prediction as the decisions use it: measure the promising modes, and predict a CU."""

from typing import Annotated, NamedTuple

from numba import types

from minivvc.encoder.kernels.distortion import satd
from minivvc.jit.compiler import Floats, Matrices, Matrix, Planes, inline, kernel
from minivvc.jit.lanes import scratch
from minivvc.standard.intra import EDGE_LENGTH, gather_edges, predict
from minivvc.standard.intra_modes import LAST_ANGLE, MODES
from minivvc.standard.unit import Block

UNTRIED = 1e30
SixModes = Annotated[tuple[int, ...], types.UniTuple(types.int64, 6)]


class Surroundings(NamedTuple):
    """A block in the picture being decoded, and how many luma samples exist above and left of it."""

    planes: Planes
    block: Block
    above: int
    left: int
    bit_depth: int


@inline
def _gather(around: Surroundings, plane: int, edges: Matrix) -> int:
    half, (x, y, size) = 1 if plane else 0, around.block
    block = Block(x >> half, y >> half, size >> half)
    gather_edges(around.planes[plane], block, around.above >> half, around.left >> half, around.bit_depth, edges)
    return block.size


@kernel
def measure_modes(around: Surroundings, original: Matrix, probable: SixModes, spacing: int, costs: Floats) -> None:
    """Add each mode's SATD to its bit cost in `costs`, or mark it UNTRIED.

    The probable modes and every `spacing`th angle come first; then the gaps beside the two best angles close in.
    """
    edges, prediction, states = scratch(4, EDGE_LENGTH), scratch(64, 64), scratch(1, MODES)[0]
    size = _gather(around, 0, edges)
    unwanted, wanted, measured = 0, 1, 2
    for mode in range(MODES):
        states[mode] = wanted if mode < 2 or (mode - 2) % spacing == 0 else unwanted
    for mode in probable:
        states[mode] = wanted
    while spacing:
        best = second = 2
        for mode in range(MODES):
            if states[mode] == wanted:
                predict(edges, mode, size, True, around.bit_depth, prediction)
                costs[mode] += satd(original, prediction, size)
                states[mode] = measured
            if states[mode] == measured and mode > 2:
                if costs[mode] < costs[best]:
                    best, second = mode, best
                elif costs[mode] < costs[second] or second == best:
                    second = mode
        spacing >>= 1
        for mode in (best - spacing, best + spacing, second - spacing, second + spacing):
            if 2 <= mode <= LAST_ANGLE and states[mode] == unwanted:
                states[mode] = wanted
    for mode in range(MODES):
        if states[mode] != measured:
            costs[mode] = UNTRIED


@kernel
def predict_intra(around: Surroundings, luma_mode: int, chroma_mode: int, out: Matrices) -> None:
    edges = scratch(4, EDGE_LENGTH)
    for plane in range(3):
        size = _gather(around, plane, edges)
        predict(edges, chroma_mode if plane else luma_mode, size, plane == 0, around.bit_depth, out[plane])
