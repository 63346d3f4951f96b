"""The twin of `standard.bdof`: `blend_with_flow` is its `extend` and `average_with_flow` in one.

The five products that the flow is estimated from are worked out once for each sample. The sums over a 6x6 window are
then taken down the columns with SIMD, and only the last step, along a row, is scalar.
"""

from minivvc.dsp.interpolation import References, window_of
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, Lanes, clamp, load, repeat, scratch, store
from minivvc.jit.memory import Matrix
from minivvc.standard.bdof import UNIT, rough_quotient
from minivvc.standard.interpolation import PRECISION
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.unit import SUB_BLOCK, Block

FRAMED = SUB_BLOCK + LANES  # room for a sub-block with a frame of one sample

# The five sums that the flow is estimated from. g is the two lists' mean gradient, and d their difference.
ABS_GX, ABS_GY, D_ALONG_X, D_ALONG_Y, GX_ALONG_Y, SUMS = range(6)
TERMS = SUMS * SUB_BLOCK  # they lie side by side in one row

inline(rough_quotient)


@routine
def blend_with_flow(
    references: References, part: Block, motion: Motion, first: Matrix, second: Matrix, place: Block, out: Matrix
) -> None:
    """Average the 14-bit predictions of a sub-block, with the correction, into `place` in `out`."""
    p0, p1 = scratch(FRAMED, FRAMED), scratch(FRAMED, FRAMED)
    terms = scratch(SUB_BLOCK, TERMS)
    slope_x, slope_y = scratch(SUB_BLOCK, SUB_BLOCK), scratch(SUB_BLOCK, SUB_BLOCK)
    width, height = part.width, part.height
    shift = PRECISION + 1 - references.bit_depth
    _frame(references, part, 0, motion.l0, first, p0)
    _frame(references, part, 1, motion.l1, second, p1)

    for y in range(height):
        for x in range(0, width, LANES):
            (gx0, gy0), (gx1, gy1) = _gradients(p0, y, x), _gradients(p1, y, x)
            gx, gy = (gx0 + gx1) >> 1, (gy0 + gy1) >> 1
            d = (load(second, y, x) >> 4) - (load(first, y, x) >> 4)
            sign_x, sign_y = clamp(gx, -1, 1), clamp(gy, -1, 1)
            for n, term in enumerate((abs(gx), abs(gy), d * sign_x, d * sign_y, gx * sign_y)):
                store(terms, y, n * SUB_BLOCK + x, term)
            store(slope_x, y, x, gx0 - gx1)
            store(slope_y, y, x, gy0 - gy1)

    flow = scratch(2, SUB_BLOCK)
    for top in range(0, height, UNIT):
        _estimate_flow(terms, top, width, height, flow)
        for y in range(top, top + UNIT):
            for x in range(0, width, LANES):
                correction = load(flow, 0, x) * load(slope_x, y, x) + load(flow, 1, x) * load(slope_y, y, x)
                total = load(first, y, x) + load(second, y, x) + correction + (1 << shift - 1)
                store(out, place.y + y, place.x + x, clamp(total >> shift, 0, (1 << references.bit_depth) - 1))


@routine
def _frame(references: References, part: Block, which: int, vector: Vector, prediction: Matrix, out: Matrix) -> None:
    """Store the prediction at 8 bits, in a frame for its gradients: the nearest whole samples (8.5.6.3.3)."""
    samples = references.pictures[references.slots[which, vector.ref], 0]
    shift = references.bit_depth - 8
    (left, top, width, height), phase_x, phase_y = window_of(references, part, vector, 0)
    left, top = left + (phase_x >> 3), top + (phase_y >> 3)
    for x in range(0, width, LANES):
        store(out, 0, x + 1, load(samples, top - 1, left + x) >> shift)
        store(out, height + 1, x + 1, load(samples, top + height, left + x) >> shift)
        for y in range(height):
            store(out, y + 1, x + 1, load(prediction, y, x) >> PRECISION - 8)
    for y in range(height):
        out[y + 1, 0] = samples[top + y, left - 1] >> shift
        out[y + 1, width + 1] = samples[top + y, left + width] >> shift


@inline
def _gradients(framed: Matrix, y: int, x: int) -> tuple[Lanes, Lanes]:
    return load(framed, y + 1, x + 2) - load(framed, y + 1, x), load(framed, y + 2, x + 1) - load(framed, y, x + 1)


@inline
def _estimate_flow(terms: Matrix, top: int, width: int, height: int, flow: Matrix) -> None:
    """Estimate the flow's x and y for each column of the units that start at row `top`. A window repeats the edge."""
    columns = scratch(SUMS, SUB_BLOCK)
    sums = scratch(1, SUMS)[0]
    for n in range(SUMS):
        for x in range(0, width, LANES):
            total = repeat(0)
            for y in range(-1, UNIT + 1):
                total += load(terms, min(max(top + y, 0), height - 1), n * SUB_BLOCK + x)
            store(columns, n, x, total)
    for left in range(0, width, UNIT):
        before, after = max(left - 1, 0), min(left + UNIT, width - 1)
        for n in range(SUMS):
            inner = columns[n, left] + columns[n, left + 1] + columns[n, left + 2] + columns[n, left + 3]
            sums[n] = columns[n, before] + inner + columns[n, after]
        flow_x = rough_quotient(4 * int(sums[D_ALONG_X]), int(sums[ABS_GX]))
        flow_y = rough_quotient(4 * int(sums[D_ALONG_Y]) - (flow_x * int(sums[GX_ALONG_Y]) >> 1), int(sums[ABS_GY]))
        for x in range(UNIT):
            flow[0, left + x], flow[1, left + x] = flow_x, flow_y
