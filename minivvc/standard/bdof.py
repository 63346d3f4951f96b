"""Bi-directional optical flow (BDOF, H.266 8.5.6.5).

Where the two predictions of a block differ, and the picture has a gradient there, a tiny further motion would
explain the difference. For each 4x4 luma samples the decoder estimates that motion, the flow, from the 6x6
samples around them. Then it corrects each sample by the flow times the gradient.
"""

from itertools import product

import numpy as np

from minivvc.standard.integers import Array, Plane, clip_samples, log2, shift_and_round
from minivvc.standard.interpolation import PRECISION, cut_out
from minivvc.standard.motion import Vector
from minivvc.standard.unit import Block

UNIT = 4  # the side of the square that shares one flow
MAX_FLOW = 15


def extend(prediction: Array, luma: Plane, block: Block, vector: Vector, bit_depth: int) -> Array:
    """Add a sample on each side of a 14-bit prediction, for its gradients: the nearest whole sample (8.5.6.3.3)."""
    x = block.x + (vector.x + 8) // 16
    y = block.y + (vector.y + 8) // 16
    extended = cut_out(luma, x - 1, y - 1, block.width + 2, block.height + 2) << (PRECISION - bit_depth)
    extended[1:-1, 1:-1] = prediction
    return extended


def average_with_flow(first: Array, second: Array, bit_depth: int) -> Array:
    """Average two extended predictions, correct the result by the flow, and round it to samples."""
    gx0, gy0 = _gradients(first)
    gx1, gy1 = _gradients(second)
    first, second = first[1:-1, 1:-1], second[1:-1, 1:-1]
    terms = (gx0 + gx1) >> 1, (gy0 + gy1) >> 1, (second >> 4) - (first >> 4)

    total = first + second
    height, width = total.shape
    for y, x in product(range(0, height, UNIT), range(0, width, UNIT)):
        flow_x, flow_y = _flow(*(cut_out(term, x - 1, y - 1, UNIT + 2, UNIT + 2) for term in terms))
        unit = Block(x, y, UNIT, UNIT).slices
        total[unit] += flow_x * (gx0 - gx1)[unit] + flow_y * (gy0 - gy1)[unit]
    return clip_samples(shift_and_round(total, PRECISION + 1 - bit_depth), bit_depth)


def _gradients(extended: Array) -> tuple[Array, Array]:
    coarse = extended >> 6
    return coarse[1:-1, 2:] - coarse[1:-1, :-2], coarse[2:, 1:-1] - coarse[:-2, 1:-1]


def _flow(gx: Array, gy: Array, difference: Array) -> tuple[int, int]:
    """Find the motion along x that best explains the difference, and then the motion along y for what is left."""
    flow_x = rough_quotient(4 * int(np.sum(difference * np.sign(gx))), int(np.abs(gx).sum()))
    explained = flow_x * int(np.sum(gx * np.sign(gy))) >> 1
    flow_y = rough_quotient(4 * int(np.sum(difference * np.sign(gy))) - explained, int(np.abs(gy).sum()))
    return flow_x, flow_y


def rough_quotient(dividend: int, divisor: int) -> int:
    """Divide by the power of two at or below the divisor, and limit the result to the largest flow."""
    return min(max(dividend >> log2(divisor), -MAX_FLOW), MAX_FLOW) if divisor else 0
