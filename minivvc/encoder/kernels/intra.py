"""Intra prediction as the decisions use it: measure the promising modes, and predict a CU."""

from typing import Annotated, NamedTuple

from minivvc.encoder.kernels.distortion import satd
from minivvc.jit.compiler import Floats, Matrices, Matrix, Planes, inline, kernel
from minivvc.jit.lanes import scratch
from minivvc.standard.intra import EDGE_LENGTH, EDGES, gather_edges, predict
from minivvc.standard.intra_modes import LAST_ANGLE, MODES, MPM_COUNT
from minivvc.standard.unit import CTU_SIZE, Block

UNTRIED = 1e30
SixModes = Annotated[tuple[int, ...], MPM_COUNT]


class Surroundings(NamedTuple):
    """A block in the picture being decoded, and how many luma samples exist above and left of it."""

    planes: Planes
    block: Block
    above: int
    left: int
    bit_depth: int


@inline
def _gather(around: Surroundings, plane: int, edges: Matrix) -> tuple[int, int]:
    half, (x, y, width, height) = 1 if plane else 0, around.block
    block = Block(x >> half, y >> half, width >> half, height >> half)
    gather_edges(around.planes[plane], block, around.above >> half, around.left >> half, around.bit_depth, edges)
    return block.width, block.height


@kernel
def measure_modes(around: Surroundings, original: Matrix, mpm: SixModes, spacing: int, costs: Floats) -> None:
    """Add each mode's SATD to its bit cost in `costs`, or mark it UNTRIED.

    The MPMs and every `spacing`th angle come first; then the gaps beside the two best angles close in.
    """
    edges, prediction, states = scratch(EDGES, EDGE_LENGTH), scratch(CTU_SIZE, CTU_SIZE), scratch(1, MODES)[0]
    width, height = _gather(around, 0, edges)
    unwanted, wanted, measured = 0, 1, 2
    for mode in range(MODES):
        states[mode] = wanted if mode < 2 or (mode - 2) % spacing == 0 else unwanted
    for mode in mpm:
        states[mode] = wanted
    while spacing:
        best = second = 2
        for mode in range(MODES):
            if states[mode] == wanted:
                predict(edges, mode, width, height, True, around.bit_depth, prediction)
                costs[mode] += satd(original, prediction, width, height)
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
    edges = scratch(EDGES, EDGE_LENGTH)
    for plane in range(3):
        width, height = _gather(around, plane, edges)
        predict(edges, chroma_mode if plane else luma_mode, width, height, plane == 0, around.bit_depth, out[plane])
