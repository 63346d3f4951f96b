"""Inter prediction of a CU (H.266 8.5.1 and 8.5.6.1): motion compensation, and the decoder's own refinements.

When a block's two references lie equally far before and after it, a decoder can improve on the motion that it
was sent, for no bits: the two predictions ought to look alike. DMVR shifts them until they do, and BDOF
corrects each sample by what still differs. Both work on sub-blocks of at most 16x16.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from minivvc.standard import bdof, dmvr
from minivvc.standard.integers import Array, Plane
from minivvc.standard.interpolation import interpolate, round_to_samples, weighted_average
from minivvc.standard.motion import BCW_WEIGHTS, Motion, moved_apart
from minivvc.standard.unit import SUB_BLOCK, Block

SMALLEST_REFINED = 128  # luma samples in a CU

Planes = Sequence[Plane]  # the Y, Cb and Cr of one picture
References = Sequence[Sequence[Planes]]  # references[list][ref] is a picture


def predict_inter(references: References, block: Block, motion: Motion, plane: int, bit_depth: int = 8) -> Array:
    """Predict one plane of a block by its motion as it stands. The block is given in luma samples."""
    predictions = [
        interpolate(pictures[vector.ref][plane], block.in_plane(plane), vector, chroma=plane > 0, bit_depth=bit_depth)
        for pictures, vector in zip(references, (motion.l0, motion.l1), strict=True)
        if vector.ref >= 0
    ]
    if motion.is_bi:
        return weighted_average(predictions[0], predictions[1], BCW_WEIGHTS[motion.bcw], bit_depth=bit_depth)
    return round_to_samples(predictions[0], bit_depth=bit_depth)


def can_refine(block: Block, motion: Motion, distances: Sequence[Sequence[int]] | Plane) -> bool:
    """Test the conditions that DMVR and BDOF share. DMVR also needs a regular merge candidate.

    `distances[list][ref]` says how many pictures back a reference is.
    """
    l0, l1, bcw = motion
    if l0.ref < 0 or l1.ref < 0 or bcw or block.width * block.height < SMALLEST_REFINED:
        return False
    return bool(distances[0][l0.ref] == -distances[1][l1.ref])


def predict_refined(
    references: References, block: Block, motion: Motion, with_dmvr: bool, with_bdof: bool, bit_depth: int = 8
) -> list[Array]:
    """Predict the three planes of a block that `can_refine` accepts, one sub-block at a time."""
    pictures = references[0][motion.l0.ref], references[1][motion.l1.ref]
    result = [np.zeros(block.in_plane(plane).shape, np.int64) for plane in range(3)]
    width, height = min(block.width, SUB_BLOCK), min(block.height, SUB_BLOCK)
    for top, left in product(range(0, block.height, height), range(0, block.width, width)):
        part = Block(block.x + left, block.y + top, width, height)
        refined = motion
        is_good_match = False
        if with_dmvr:
            x, y, is_good_match = dmvr.search(pictures[0][0], pictures[1][0], part, motion, bit_depth)
            refined = moved_apart(motion, x, y)

        for plane in range(3):
            first = dmvr.interpolate_refined(pictures[0], plane, part, motion.l0, refined.l0, bit_depth)
            second = dmvr.interpolate_refined(pictures[1], plane, part, motion.l1, refined.l1, bit_depth)
            if with_bdof and plane == 0 and not is_good_match:
                first = bdof.extend(first, pictures[0][0], part, refined.l0, bit_depth)
                second = bdof.extend(second, pictures[1][0], part, refined.l1, bit_depth)
                samples = bdof.average_with_flow(first, second, bit_depth)
            else:
                samples = weighted_average(first, second, bit_depth=bit_depth)
            result[plane][Block(left, top, width, height).in_plane(plane).slices] = samples
    return result
