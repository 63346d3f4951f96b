"""The twin of `bitstream.residual`.

Compiled code cannot call a `Writer`. So `residual_coding` here lists a block's bins in an array, and that list is then
priced, written or traced. `residual_contexts` has the tricks that find each level's context.
"""

from collections.abc import Iterator

import numpy as np

from minivvc.bitstream.contexts import CONTEXT, FIRST, NAMES
from minivvc.bitstream.residual_contexts import last_prefix, last_prefix_contexts, remainder_code
from minivvc.dsp.entropy import residual_contexts as ctx
from minivvc.dsp.entropy.cabac import Coder, put_bin, put_bypass
from minivvc.dsp.entropy.residual_contexts import NEIGHBOURHOOD
from minivvc.jit.compiler import FloatMatrix, Matrix, inline, kernel, routine
from minivvc.jit.lanes import scratch
from minivvc.standard.transform import MAX_FREQUENCIES

# A row of the list is one context-coded bin (KIND is its context) or a run of bypass bins (KIND is negative,
# and says which element they belong to). Row 0 holds the number of rows in use.
KIND, VALUE, BINS, LENGTH = range(4)
MAX_ROWS = 6 * MAX_FREQUENCIES**2
MORE, X_PREFIX, Y_PREFIX, X_SUFFIX, Y_SUFFIX, REMAINDER, WHOLE_LEVEL, SIGN = range(-1, -9, -1)
_BYPASS_NAMES = {
    X_PREFIX: "last_sig_coeff_x_prefix",
    Y_PREFIX: "last_sig_coeff_y_prefix",
    X_SUFFIX: "last_sig_coeff_x_suffix",
    Y_SUFFIX: "last_sig_coeff_y_suffix",
    REMAINDER: "abs_remainder",
    WHOLE_LEVEL: "dec_abs_level",
    SIGN: "coeff_sign_flag",
}


def new_bin_list() -> Matrix:
    return np.zeros((MAX_ROWS, 4), np.int32)


def elements(rows: Matrix) -> Iterator[tuple[str, int]]:
    """Yield the names and values of the syntax elements in a list of bins, each followed by its contexts."""
    for kind, value in rows[1 : rows[0, 0], : VALUE + 1].tolist():
        if kind >= ctx.SUB_BLOCK or kind < MORE:
            yield NAMES[kind] if kind >= 0 else _BYPASS_NAMES[kind], value
        if kind >= 0:
            yield CONTEXT, kind - FIRST[NAMES[kind]]


@inline
def _flag(rows: Matrix, context: int, value: int) -> None:
    row = rows[0, 0]
    rows[row, KIND] = context
    rows[row, VALUE] = value
    rows[0, 0] = row + 1


@inline
def _bypass(rows: Matrix, element: int, value: int, bins: int, length: int) -> None:
    rows[rows[0, 0], BINS], rows[rows[0, 0], LENGTH] = bins, length
    _flag(rows, element, value)


@routine
def _golomb(rows: Matrix, element: int, value: int, rice: int) -> None:
    ones, suffix, length = remainder_code(value, rice)
    _bypass(rows, element, value, (1 << ones) - 1, ones)
    _bypass(rows, MORE, 0, suffix, length)


@routine
def _last_position(rows: Matrix, x: int, y: int, width: int, height: int, is_luma: bool) -> None:
    for axis in range(2):
        first, shift, largest = last_prefix_contexts(height if axis else width, is_luma)
        prefix, _ = last_prefix(y if axis else x)
        _bypass(rows, Y_PREFIX if axis else X_PREFIX, prefix, 0, 0)
        for n in range(min(prefix + 1, largest)):
            _flag(rows, (ctx.LAST_Y if axis else ctx.LAST_X) + first + (n >> shift), 1 if n < prefix else 0)
    for axis in range(2):
        _, length = last_prefix(y if axis else x)
        if length:
            suffix = (y if axis else x) & (1 << length) - 1
            _bypass(rows, Y_SUFFIX if axis else X_SUFFIX, suffix, suffix, length)


@routine
def residual_coding(levels: Matrix, width: int, height: int, is_luma: bool, rows: Matrix) -> None:
    """List the bins of a block that has at least one non-zero level."""
    scan, count = ctx.scan_of(width, height)
    neighbourhood = scratch(NEIGHBOURHOOD, NEIGHBOURHOOD)
    ctx.clear(neighbourhood, width, height, 2)
    rows[0, 0] = 1
    budget = count * 7 >> 2  # context-coded bins are slow to decode, so a block has only so many
    last = -1
    coded = ctx.sub_blocks_above(levels, width, height, 0)

    for start in range(count - 16, -1, -16):
        left, top = ctx.position(scan, start)
        has_levels = coded & ctx.sub_block_bit(left, top) != 0
        first = start + 15
        flagged = last >= 0 and start > 0  # the last level's sub-block and DC's have no flag
        if flagged:
            _flag(rows, ctx.sub_block_context(coded, left, top, is_luma), 1 if has_levels else 0)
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
                _flag(rows, ctx.significance_context(sums, x + y, is_luma), 1 if level else 0)
                budget -= 1
            if level:
                largest = max(largest, level)
                increment = ctx.level_context(sums, x + y, is_luma, unflagged == last)
                _flag(rows, ctx.ABOVE_1 + increment, 1 if level > 1 else 0)
                budget -= 1
                if level > 1:
                    _flag(rows, ctx.PARITY + increment, level & 1)
                    _flag(rows, ctx.ABOVE_3 + increment, 1 if level > 3 else 0)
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
            _bypass(rows, SIGN, sign, sign, 1)
            rows[0, 0] -= levels[y, x] == 0  # zero has none; taking it back is quicker than a branch on chance


@routine
def count_bits(rows: Matrix, bin_bits: FloatMatrix) -> float:
    """Return the bits that a list of bins would take."""
    bits = 0.0
    for n in range(1, rows[0, 0]):
        bits += bin_bits[rows[n, KIND], rows[n, VALUE]] if rows[n, KIND] >= 0 else rows[n, LENGTH]
    return bits


@kernel
def write_residual(coder: Coder, levels: Matrix, width: int, height: int, is_luma: bool, rows: Matrix) -> None:
    """Write a block's levels, and leave their bins in `rows`."""
    residual_coding(levels, width, height, is_luma, rows)
    for n in range(1, rows[0, 0]):
        if rows[n, KIND] >= 0:
            put_bin(coder, int(rows[n, KIND]), int(rows[n, VALUE]))
        else:
            put_bypass(coder, int(rows[n, BINS]), int(rows[n, LENGTH]))
