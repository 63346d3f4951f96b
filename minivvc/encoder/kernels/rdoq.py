"""Rate-distortion optimised quantisation (RDOQ): choose levels by what they cost, not by rounding.

In coding order, each level is the best of rounding up and rounding down, given its neighbours' contexts.
Then a sub-block is dropped, or the block ends earlier, if that saves more bits than it adds distortion.
All costs here are in bits, and relative to leaving the coefficient at zero without sending anything.
"""

from minivvc.bitstream import residual_contexts as ctx
from minivvc.jit.compiler import FloatMatrix, Matrix, inline, routine
from minivvc.jit.lanes import LANES, add_up, clamp, load, repeat, scratch
from minivvc.standard.transform import MAX_FREQUENCIES

WORTH_A_LOOK = 0.55  # in steps: a smaller coefficient never pays for being the last or for a sub-block


@routine
def choose_levels(
    coefficients: Matrix, size: int, is_luma: bool, step: float, worth: float, prices: FloatMatrix, levels: Matrix
) -> bool:
    """Fill `levels`, and say whether any is non-zero. A squared error of one step is worth `worth` bits."""
    side, threshold = min(size, MAX_FREQUENCIES), int(WORTH_A_LOOK * step)
    if not _any_above(coefficients, side, threshold):
        return False
    neighbourhood = scratch(34, 40)
    ctx.clear(neighbourhood, side + 2)
    ctx.clear(levels, side)
    # `total` is the cost of all that is decided so far. Ending the block at a level saves what came before
    # it and costs its position; `best_ending` is the least such change, and `end` is where.
    total, best_ending, end, coded, per_step = 0.0, 1e30, -1, 0, 1 / step

    for start in range(side * side - 16, -1, -16):
        left, top = ctx.position(side, start)
        flag = prices[ctx.sub_block_context(coded, left, top, is_luma)]
        flagged = end >= 0 and start > 0
        if start > 0 and not _sub_block_above(coefficients, left, top, threshold):
            total += flag[0] if flagged else 0.0
            continue
        cost, ending, ending_at = 0.0, best_ending, end
        for n in range(start + 15, start - 1, -1):
            x, y = ctx.position(side, n)
            magnitude = abs(int(coefficients[y, x]))
            if ending_at < 0 and magnitude <= threshold:
                continue
            sums, exact = ctx.sums_at(neighbourhood, x, y), magnitude * per_step
            significance = prices[ctx.significance_context(sums, x + y, is_luma)]
            if exact < 0.5:
                cost += significance[0]
                continue
            increment = ctx.level_context(sums, x + y, is_luma, ending_at < 0)
            level, level_cost = _best_level(exact, worth, increment, sums, prices)
            if ending_at >= 0 and level_cost + significance[1] >= significance[0]:
                cost += significance[0]
                continue
            cost += significance[1]
            ending_here = _position_bits(x, y, size, is_luma, prices) - total - cost - (flag[1] if flagged else 0.0)
            if ending_here < ending:
                ending, ending_at = ending_here, n
            cost += level_cost
            levels[y, x] = level if coefficients[y, x] > 0 else -level
            ctx.tell_neighbours(neighbourhood, x, y, level, 1)

        if flagged and cost + flag[1] + ending >= flag[0] + best_ending:
            total += flag[0]
            _drop(levels, neighbourhood, left, top)
        else:
            total += cost + (flag[1] if flagged else 0.0)
            best_ending, end = ending, ending_at
            coded |= ctx.sub_block_bit(left, top)

    if total + best_ending >= 0:
        return False
    for start in range(end & ~15, side * side, 16):
        left, top = ctx.position(side, start)
        if coded & ctx.sub_block_bit(left, top):
            for n in range(max(start, end + 1), start + 16):
                x, y = ctx.position(side, n)
                levels[y, x] = 0
    return True


@inline
def _any_above(coefficients: Matrix, side: int, threshold: int) -> bool:
    if side < LANES:
        return _sub_block_above(coefficients, 0, 0, threshold)
    excess = repeat(0)
    for y in range(side):
        for x in range(0, side, LANES):
            excess += clamp(abs(load(coefficients, y, x)) - threshold, 0, 1)
    return add_up(excess) > 0


@inline
def _sub_block_above(coefficients: Matrix, left: int, top: int, threshold: int) -> bool:
    largest = 0
    for y in range(top, top + 4):
        for x in range(left, left + 4):
            largest = max(largest, abs(int(coefficients[y, x])))
    return largest > threshold


@inline
def _best_level(exact: float, worth: float, increment: int, sums: int, prices: FloatMatrix) -> tuple[int, float]:
    """The better non-zero level beside `exact`, and its cost without the significance flag."""
    nearest = int(exact + 0.5)
    best, best_cost = nearest, 1e30
    for level in range(max(min(nearest, int(exact)), 1), nearest + 1):
        cost = worth * level * (level - 2 * exact) + 1 + prices[ctx.ABOVE_1 + increment, 1 if level > 1 else 0]
        if level > 1:
            cost += prices[ctx.PARITY + increment, level & 1] + prices[ctx.ABOVE_3 + increment, 1 if level > 3 else 0]
        if level > 3:
            ones, _, length = ctx.remainder_code((level - 4) >> 1, ctx.rice_parameter(sums, 4))
            cost += ones + length
        if cost < best_cost:
            best, best_cost = level, cost
    return best, best_cost


@routine
def _position_bits(x: int, y: int, size: int, is_luma: bool, prices: FloatMatrix) -> float:
    first, shift, largest = ctx.last_prefix_contexts(size, is_luma)
    bits = 0.0
    for context, coordinate in ((ctx.LAST_X + first, x), (ctx.LAST_Y + first, y)):
        prefix, length = ctx.last_prefix(coordinate)
        bits += length
        for n in range(min(prefix + 1, largest)):
            bits += prices[context + (n >> shift), 1 if n < prefix else 0]
    return bits


@routine
def _drop(levels: Matrix, neighbourhood: Matrix, left: int, top: int) -> None:
    for y in range(top, top + 4):
        for x in range(left, left + 4):
            if levels[y, x]:
                ctx.tell_neighbours(neighbourhood, x, y, abs(int(levels[y, x])), -1)
                levels[y, x] = 0
