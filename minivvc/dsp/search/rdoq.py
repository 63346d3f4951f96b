"""Rate-distortion optimised quantisation (RDOQ): choose levels by what they cost, not by rounding.

In coding order, each level is the best of rounding up and rounding down, given its neighbours' contexts.
Then a sub-block is dropped, or the block ends earlier, if that saves more bits than it adds distortion.
All costs here are in bits, and relative to leaving the coefficient at zero without sending anything.
"""

from minivvc.bitstream.residual_contexts import last_prefix, last_prefix_contexts, remainder_code
from minivvc.dsp.entropy import residual_contexts as ctx
from minivvc.dsp.entropy.residual_contexts import NEIGHBOURHOOD
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import scratch
from minivvc.jit.memory import FloatMatrix, Matrix
from minivvc.standard.transform import MAX_FREQUENCIES

Size = tuple[int, int]
ROUNDING = 0.3  # without RDOQ, a level is rounded up only from this many steps short of it
WORTH_A_LOOK = 0.55  # in steps: a smaller coefficient never pays for being the last or for a sub-block


@routine
def round_levels(coefficients: Matrix, size: Size, step: float, levels: Matrix) -> bool:
    """Quantise as `standard.quantise` does, without RDOQ. Say whether any level is non-zero."""
    found = 0
    for y in range(min(size[1], MAX_FREQUENCIES)):
        for x in range(min(size[0], MAX_FREQUENCIES)):
            level = int(abs(int(coefficients[y, x])) / step + ROUNDING)
            levels[y, x] = level if coefficients[y, x] > 0 else -level
            found |= level
    return found != 0


@routine
def choose_levels(
    coefficients: Matrix, size: Size, is_luma: bool, step: float, worth: float, bin_bits: FloatMatrix, levels: Matrix
) -> float:
    """Fill `levels`, and return their bits: 0 if all are zero. A squared error of one step is worth `worth` bits."""
    width, height = size
    threshold = int(WORTH_A_LOOK * step)
    promising = ctx.sub_blocks_above(coefficients, width, height, threshold)
    if not promising:
        return 0.0
    scan, count = ctx.scan_of(width, height)
    neighbourhood = scratch(NEIGHBOURHOOD, NEIGHBOURHOOD)
    ctx.clear(neighbourhood, width, height, 2)
    ctx.clear(levels, width, height, 0)
    # `total` is the cost of all that is decided so far. Ending the block at a level saves what came before
    # it and costs its position; `best_ending` is the least such change, and `end` is where.
    total = 0.0
    best_ending = 1e30
    end = -1
    coded = 0  # a bit for each sub-block that has levels
    per_step = 1 / step

    for start in range(count - 16, -1, -16):
        left, top = ctx.position(scan, start)
        is_passed_over = start > 0 and not promising & ctx.sub_block_bit(left, top)
        if is_passed_over and end < 0:
            continue
        flag = bin_bits[ctx.sub_block_context(coded, left, top, is_luma)]
        flagged = end >= 0 and start > 0
        if is_passed_over:
            total += flag[0]
            continue
        cost = 0.0
        ending = best_ending
        ending_at = end
        for n in range(start + 15, start - 1, -1):
            x, y = ctx.position(scan, n)
            magnitude = abs(int(coefficients[y, x]))
            if ending_at < 0 and magnitude <= threshold:
                continue
            sums = ctx.sums_at(neighbourhood, x, y)
            exact = magnitude * per_step
            significance = bin_bits[ctx.significance_context(sums, x + y, is_luma)]
            if exact < 0.5:
                cost += significance[0]
                continue
            increment = ctx.level_context(sums, x + y, is_luma, ending_at < 0)
            level, level_cost = _best_level(exact, worth, increment, sums, bin_bits)
            if ending_at >= 0 and level_cost + significance[1] >= significance[0]:
                cost += significance[0]
                continue
            cost += significance[1]
            ending_here = -total - cost - (flag[1] if flagged else 0.0)
            if ending_here < ending:  # or no position would be cheap enough
                ending_here += _position_bits(x, y, size, is_luma, bin_bits)
            if ending_here < ending:
                ending = ending_here
                ending_at = n
            cost += level_cost
            levels[y, x] = level if coefficients[y, x] > 0 else -level
            ctx.tell_neighbours(neighbourhood, x, y, level, 1)

        if flagged and cost + flag[1] + ending >= flag[0] + best_ending:
            total += flag[0]
            _drop(levels, neighbourhood, left, top)
        else:
            total += cost + (flag[1] if flagged else 0.0)
            best_ending = ending
            end = ending_at
            coded |= ctx.sub_block_bit(left, top)

    if total + best_ending >= 0:
        return 0.0
    removed = 0.0  # the squared error that the levels take away, in squared steps
    for start in range(0, count, 16):
        left, top = ctx.position(scan, start)
        if coded & ctx.sub_block_bit(left, top):
            for n in range(start, start + 16):
                x, y = ctx.position(scan, n)
                levels[y, x] *= n <= end
                removed += levels[y, x] * (2 * per_step * coefficients[y, x] - levels[y, x])
    return float(total + best_ending + worth * removed)


@inline
def _best_level(exact: float, worth: float, increment: int, sums: int, bin_bits: FloatMatrix) -> tuple[int, float]:
    """Return the better non-zero level beside `exact`, and its cost without the significance flag."""
    nearest = int(exact + 0.5)
    best = nearest
    best_cost = 1e30
    for level in range(max(min(nearest, int(exact)), 1), nearest + 1):
        cost = worth * level * (level - 2 * exact) + 1 + bin_bits[ctx.ABOVE_1 + increment, 1 if level > 1 else 0]
        if level > 1:
            cost += (
                bin_bits[ctx.PARITY + increment, level & 1] + bin_bits[ctx.ABOVE_3 + increment, 1 if level > 3 else 0]
            )
        if level > 3:
            ones, _, length = remainder_code((level - 4) >> 1, ctx.rice_parameter(sums, 4))
            cost += ones + length
        if cost < best_cost:
            best = level
            best_cost = cost
    return best, best_cost


@routine
def _position_bits(x: int, y: int, size: Size, is_luma: bool, bin_bits: FloatMatrix) -> float:
    bits = 0.0
    for context, coordinate, side in ((ctx.LAST_X, x, size[0]), (ctx.LAST_Y, y, size[1])):
        first, shift, largest = last_prefix_contexts(side, is_luma)
        prefix, length = last_prefix(coordinate)
        bits += length
        for n in range(min(prefix + 1, largest)):
            bits += bin_bits[context + first + (n >> shift), 1 if n < prefix else 0]
    return bits


@routine
def _drop(levels: Matrix, neighbourhood: Matrix, left: int, top: int) -> None:
    for y in range(top, top + 4):
        for x in range(left, left + 4):
            if levels[y, x]:
                ctx.tell_neighbours(neighbourhood, x, y, abs(int(levels[y, x])), -1)
                levels[y, x] = 0
