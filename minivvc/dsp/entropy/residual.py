"""The twin of `bitstream.residual`. It adds a block's bins to a list, as `bins` describes.

`residual_contexts` has the tricks that find each level's context.
"""

from minivvc.bitstream.residual_contexts import last_prefix, last_prefix_contexts, remainder_code
from minivvc.dsp.entropy import residual_contexts as ctx
from minivvc.dsp.entropy.bins import (
    MORE,
    REMAINDER,
    SIGN,
    WHOLE_LEVEL,
    X_PREFIX,
    X_SUFFIX,
    Y_PREFIX,
    Y_SUFFIX,
    add_bin,
    add_bypass,
)
from minivvc.dsp.entropy.residual_contexts import NEIGHBOURHOOD
from minivvc.jit.compiler import routine
from minivvc.jit.lanes import scratch
from minivvc.jit.memory import Matrix
from minivvc.standard.transform import MAX_FREQUENCIES

MAX_ROWS = 6 * MAX_FREQUENCIES**2  # that one block can add


@routine
def _golomb(rows: Matrix, element: int, value: int, rice: int) -> None:
    ones, suffix, length = remainder_code(value, rice)
    add_bypass(rows, element, value, (1 << ones) - 1, ones)
    add_bypass(rows, MORE, 0, suffix, length)


@routine
def _last_position(rows: Matrix, x: int, y: int, width: int, height: int, is_luma: bool) -> None:
    for axis in range(2):
        first, shift, largest = last_prefix_contexts(height if axis else width, is_luma)
        prefix, _ = last_prefix(y if axis else x)
        add_bypass(rows, Y_PREFIX if axis else X_PREFIX, prefix, 0, 0)
        for n in range(min(prefix + 1, largest)):
            add_bin(rows, (ctx.LAST_Y if axis else ctx.LAST_X) + first + (n >> shift), 1 if n < prefix else 0)
    for axis in range(2):
        _, length = last_prefix(y if axis else x)
        if length:
            suffix = (y if axis else x) & (1 << length) - 1
            add_bypass(rows, Y_SUFFIX if axis else X_SUFFIX, suffix, suffix, length)


@routine
def residual_coding(levels: Matrix, width: int, height: int, is_luma: bool, rows: Matrix) -> None:
    """List the bins of a block that has at least one non-zero level."""
    scan, count = ctx.scan_of(width, height)
    neighbourhood = scratch(NEIGHBOURHOOD, NEIGHBOURHOOD)
    ctx.clear(neighbourhood, width, height, 2)
    budget = count * 7 >> 2  # context-coded bins are slow to decode, so a block has only so many
    last = -1
    coded = ctx.sub_blocks_above(levels, width, height, 0)

    for start in range(count - 16, -1, -16):
        left, top = ctx.position(scan, start)
        has_levels = coded & ctx.sub_block_bit(left, top) != 0
        first = start + 15
        flagged = last >= 0 and start > 0  # the last level's sub-block and DC's have no flag
        if flagged:
            add_bin(rows, ctx.sub_block_context(coded, left, top, is_luma), 1 if has_levels else 0)
        if not has_levels and start > 0:
            continue
        while last < 0:
            x, y = ctx.position(scan, first)
            if levels[y, x]:
                last = first
                _last_position(rows, x, y, width, height, is_luma)
            else:
                first -= 1

        # First pass, while the budget lasts: is it non-zero, above 1, odd, above 3?
        unflagged = first
        largest = 0
        while unflagged >= start and budget >= 4:
            x, y = ctx.position(scan, unflagged)
            level = abs(int(levels[y, x]))
            sums = ctx.sums_at(neighbourhood, x, y)
            if unflagged != last and not (unflagged == start and flagged and largest == 0):
                add_bin(rows, ctx.significance_context(sums, x + y, is_luma), 1 if level else 0)
                budget -= 1
            if level:
                largest = max(largest, level)
                increment = ctx.level_context(sums, x + y, is_luma, unflagged == last)
                add_bin(rows, ctx.ABOVE_1 + increment, 1 if level > 1 else 0)
                budget -= 1
                if level > 1:
                    add_bin(rows, ctx.PARITY + increment, level & 1)
                    add_bin(rows, ctx.ABOVE_3 + increment, 1 if level > 3 else 0)
                    budget -= 2
                ctx.tell_neighbours(neighbourhood, x, y, level, 1)
            unflagged -= 1

        # Then in bypass bins: what the flags left over, the levels that got no flags, and the signs.
        for n in range(first if largest > 3 else unflagged, start - 1, -1):
            x, y = ctx.position(scan, n)
            level = abs(int(levels[y, x]))
            if n <= unflagged:
                rice = ctx.rice_parameter(ctx.sums_at(neighbourhood, x, y), 0)
                zero = 1 << rice  # zero takes this place in the order of values
                _golomb(rows, WHOLE_LEVEL, zero if level == 0 else level - (level <= zero), rice)
                if level:
                    ctx.tell_neighbours(neighbourhood, x, y, level, 1)
            elif level > 3:
                _golomb(rows, REMAINDER, (level - 4) >> 1, ctx.rice_parameter(ctx.sums_at(neighbourhood, x, y), 4))
        for n in range(first, start - 1, -1):
            x, y = ctx.position(scan, n)
            sign = 1 if levels[y, x] < 0 else 0
            add_bypass(rows, SIGN, sign, sign, 1)
            rows[0, 0] -= levels[y, x] == 0  # zero has none; taking it back is quicker than a branch on chance
