"""Decoder-side motion vector refinement (DMVR, H.266 8.5.3).

A merge candidate's motion is only a neighbour's. So the decoder slides each sub-block's two predictions
against each other, by up to two samples, and keeps the offset at which they differ least. The offset is
added to list 0's vector and taken from list 1's, as suits steady motion.

Neighbours and deblocking go on seeing the motion as it was sent. Only later pictures see the refined one.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from minivvc.standard.filters import CHROMA_TAPS, LUMA_TAPS
from minivvc.standard.integers import Array, Plane, shift_and_round
from minivvc.standard.interpolation import cut_out, interpolate
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.unit import Block

RANGE = 2  # the search goes so many whole samples each way


def search(luma0: Plane, luma1: Plane, block: Block, motion: Motion, bit_depth: int) -> tuple[int, int, bool]:
    """Return a sub-block's offset (x, y) in 1/16 samples, and whether it matches so well that BDOF is left out."""
    first = _bilinear(luma0, block, motion.l0, bit_depth)
    second = _bilinear(luma1, block, motion.l1, bit_depth)
    area = block.width * block.height

    def sad(x: int, y: int) -> int:
        """8.5.3.3: the two predictions move in opposite directions, and every other row is compared."""
        moved_first = cut_out(first, RANGE + x, RANGE + y, block.width, block.height)
        moved_second = cut_out(second, RANGE - x, RANGE - y, block.width, block.height)
        return int(np.abs(moved_first - moved_second)[::2].sum())

    sads = {(0, 0): sad(0, 0) - sad(0, 0) // 4}  # staying in place is favoured, and wins a tie
    if sads[0, 0] < area:
        return 0, 0, True
    for y, x in product(range(-RANGE, RANGE + 1), repeat=2):
        sads.setdefault((x, y), sad(x, y))
    x, y = min(sads, key=lambda offset: sads[offset])  # 8.5.3.4

    offset_x, offset_y = 16 * x, 16 * y
    if abs(x) < RANGE and abs(y) < RANGE:
        offset_x += parabola_minimum(sads[x - 1, y], sads[x, y], sads[x + 1, y])
        offset_y += parabola_minimum(sads[x, y - 1], sads[x, y], sads[x, y + 1])
    return offset_x, offset_y, sads[x, y] < 2 * area


def _bilinear(luma: Plane, block: Block, vector: Vector, bit_depth: int) -> Array:
    """8.5.3.2: make a cheap prediction with two taps and 10 bits, and with RANGE more samples on each side."""
    whole_x, phase_x = divmod(vector.x, 16)
    whole_y, phase_y = divmod(vector.y, 16)
    x, y, width, height = block
    area = cut_out(luma, x + whole_x - RANGE, y + whole_y - RANGE, width + 2 * RANGE + 1, height + 2 * RANGE + 1)
    rows = shift_and_round((16 - phase_x) * area[:, :-1] + phase_x * area[:, 1:], bit_depth - 6)
    return shift_and_round((16 - phase_y) * rows[:-1] + phase_y * rows[1:], 4)


def parabola_minimum(before: int, least: int, after: int) -> int:
    """8.5.3.5: find the lowest point of the parabola through three SADs, in 1/16 samples, rounded toward zero."""
    curvature = before + after - 2 * least
    if curvature == 0:
        return 0
    distance = 8 * abs(before - after) // curvature
    return distance if before > after else -distance


def interpolate_refined(
    reference: Sequence[Plane], plane: int, block: Block, sent: Vector, refined: Vector, bit_depth: int
) -> Array:
    """Interpolate by the `refined` vector, from only those samples that the `sent` one would read (8.5.6.3.2).

    That spares a decoder's memory bandwidth. Where the filter reaches further, the outermost samples repeat.
    """
    phases, taps = (CHROMA_TAPS if plane else LUMA_TAPS).shape
    before = taps // 2 - 1
    x, y, width, height = block.in_plane(plane)
    whole_x, whole_y = sent.x // phases, sent.y // phases
    area = cut_out(reference[plane], x + whole_x - before, y + whole_y - before, width + taps - 1, height + taps - 1)
    rest = refined.x - phases * whole_x, refined.y - phases * whole_y
    return interpolate(area, (before, before, width, height), rest, chroma=plane > 0, bit_depth=bit_depth)
