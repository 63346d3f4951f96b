"""The twin of `standard.inter`: `predict` is `predict_inter`, and `predict_refined` is its namesake.

Here DMVR's search is a step of its own, whose offsets are passed in. The encoder can so rank a candidate by its luma
alone, and predict chroma later without searching again. Uni-prediction averages a prediction with itself.
"""

from typing import NamedTuple

from minivvc.dsp import bdof, dmvr
from minivvc.dsp.interpolation import References, blend, fetch
from minivvc.jit.compiler import routine
from minivvc.jit.lanes import scratch
from minivvc.jit.memory import Matrices, Matrix
from minivvc.standard.motion import BCW_WEIGHTS, Motion, moved_apart
from minivvc.standard.unit import CTU_SIZE, SUB_BLOCK, Block


class Refiners(NamedTuple):
    """Which refinements a picture uses, and how many pictures back each of its references is."""

    dmvr: bool
    bdof: bool
    distances: Matrix  # [list, ref]


@routine
def predict(references: References, block: Block, motion: Motion, plane: int, out: Matrix) -> None:
    """Predict one plane of a block, by its motion as it stands."""
    first, second = scratch(CTU_SIZE, CTU_SIZE), scratch(CTU_SIZE, CTU_SIZE)
    half = 1 if plane else 0
    place = Block(0, 0, block.width >> half, block.height >> half)
    depth = references.bit_depth
    if motion.l0.ref >= 0 and motion.l1.ref >= 0:
        fetch(references, block, 0, motion.l0, plane, first)
        fetch(references, block, 1, motion.l1, plane, second)
        blend(first, second, BCW_WEIGHTS[motion.bcw], place, depth, out)
    else:
        which = 0 if motion.l0.ref >= 0 else 1
        fetch(references, block, which, motion.l1 if which else motion.l0, plane, first)
        blend(first, first, BCW_WEIGHTS[0], place, depth, out)


@routine
def predict_refined(
    references: References, block: Block, motion: Motion, offsets: Matrices, with_bdof: bool, plane: int, out: Matrix
) -> None:
    """Predict one plane of a block whose sub-blocks move by the `offsets` that `dmvr.search` found."""
    first, second = scratch(SUB_BLOCK, SUB_BLOCK), scratch(SUB_BLOCK, SUB_BLOCK)
    width, height = min(block.width, SUB_BLOCK), min(block.height, SUB_BLOCK)
    half = 1 if plane else 0
    for row in range(block.height // height):
        for column in range(block.width // width):
            part = Block(block.x + column * width, block.y + row * height, width, height)
            place = Block(column * width >> half, row * height >> half, width >> half, height >> half)
            found = offsets[row, column]
            refined = moved_apart(motion, int(found[dmvr.X]), int(found[dmvr.Y]))
            for which in range(2):
                dmvr.fetch_refined(references, part, which, motion, refined, plane, second if which else first)
            if with_bdof and plane == 0 and not found[dmvr.MATCHES]:
                bdof.blend_with_flow(references, part, refined, first, second, place, out)
            else:
                blend(first, second, BCW_WEIGHTS[0], place, references.bit_depth, out)
