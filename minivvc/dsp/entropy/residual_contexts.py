"""How compiled code applies the rules of `bitstream.residual_contexts`.

The definition looks at five neighbours for every position. Most levels are zero, so it is quicker the other way round:
each non-zero level adds itself to running sums at the five positions that will look at it. The three sums that are
needed share one integer. Likewise, the flags of up to 64 sub-blocks are the bits of one integer.
"""

import numpy as np

from minivvc.bitstream import residual_contexts as rules
from minivvc.bitstream.contexts import FIRST
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, add_up, clamp, load, repeat, store, wide
from minivvc.jit.memory import Matrix
from minivvc.standard.integers import log2
from minivvc.standard.transform import MAX_FREQUENCIES

LAST_X, LAST_Y = FIRST["last_sig_coeff_x_prefix"], FIRST["last_sig_coeff_y_prefix"]
SUB_BLOCK = FIRST["sb_coded_flag"]
SIGNIFICANT = FIRST["sig_coeff_flag"]
PARITY = FIRST["par_level_flag"]
ABOVE_1, ABOVE_3 = FIRST["abs_level_gtx_flag[0]"], FIRST["abs_level_gtx_flag[1]"]
NEIGHBOURHOOD = MAX_FREQUENCIES + LANES  # the side of the array that `tell_neighbours` keeps
_TALLIES = np.array([[1] * 4 + [0] * 4, [1] * 4 + [32] * 4], np.int32)  # for one sub-block, and for two
_SIDES = (4, 8, 16, MAX_FREQUENCIES)


def _padded(scan: tuple[rules.Position, ...]) -> list[rules.Position]:
    return [*scan, *[(0, 0)] * (MAX_FREQUENCIES**2 - len(scan))]


SCANS = np.array([_padded(rules.scan_order(width, height)) for width in _SIDES for height in _SIDES], np.uint8)

inline(rules.flagged_part)
inline(rules.significance_increment)
inline(rules.level_increment)
inline(rules.rice_parameter)
inline(rules.last_prefix_contexts)
inline(rules.last_prefix)
inline(rules.remainder_code)


@inline
def scan_of(width: int, height: int) -> tuple[int, int]:
    """Return which of the SCANS a block has, and how many levels are in it."""
    width, height = min(width, MAX_FREQUENCIES), min(height, MAX_FREQUENCIES)
    return len(_SIDES) * (log2(width) - 2) + log2(height) - 2, width * height


@inline
def position(scan: int, n: int) -> tuple[int, int]:
    """Return the x and y of the nth level of a scan."""
    return wide(SCANS[scan, n, 0]), wide(SCANS[scan, n, 1])


@inline
def clear(array: Matrix, width: int, height: int, margin: int) -> None:
    """Zero the part of an array that a block's levels cover, and a margin beyond."""
    for y in range(min(height, MAX_FREQUENCIES) + margin):
        for x in range(0, min(width, MAX_FREQUENCIES) + margin, LANES):
            store(array, y, x, repeat(0))


@inline
def tell_neighbours(neighbourhood: Matrix, x: int, y: int, level: int, sign: int) -> None:
    """Add a level to the sums of the five positions that will look at it; a sign of -1 takes it back.

    `neighbourhood[y + 2, x + 2]` packs three sums over the neighbours of (x, y): how many are non-zero
    (3 bits), their parts that are coded with contexts (5 bits), and their whole levels.
    """
    packed = sign * (1 + (rules.flagged_part(level) << 3) + (level << 8))
    neighbourhood[y + 2, x + 1] += packed
    neighbourhood[y + 2, x] += packed
    neighbourhood[y + 1, x + 2] += packed
    neighbourhood[y, x + 2] += packed
    neighbourhood[y + 1, x + 1] += packed


@inline
def sums_at(neighbourhood: Matrix, x: int, y: int) -> int:
    return int(neighbourhood[y + 2, x + 2])


@inline
def significance_context(sums: int, diagonal: int, is_luma: bool) -> int:
    return SIGNIFICANT + rules.significance_increment(sums >> 3 & 31, diagonal, is_luma)


@inline
def level_context(sums: int, diagonal: int, is_luma: bool, is_last: bool) -> int:
    return rules.level_increment(sums >> 3 & 31, sums & 7, diagonal, is_luma, is_last)


@inline
def rice_parameter(sums: int, already_coded: int) -> int:
    return rules.rice_parameter(sums >> 8, already_coded)


@inline
def sub_block_context(coded: int, x: int, y: int, is_luma: bool) -> int:
    """9.3.4.2.6: look at the sub-blocks to the right and below. `coded` has a bit for each one with levels."""
    right = sub_block_bit(x + 4, y) if x < 28 else 0
    below = sub_block_bit(x, y + 4) if y < 28 else 0
    return SUB_BLOCK + (1 if coded & (right | below) else 0) + (0 if is_luma else 2)


@inline
def sub_block_bit(x: int, y: int) -> int:
    return 1 << (y >> 2) * 8 + (x >> 2)


@routine
def sub_blocks_above(values: Matrix, width: int, height: int, threshold: int) -> int:
    """Return the `sub_block_bit` of each sub-block with a value above this size. The lanes cover two at a time."""
    found = 0
    tallies = load(_TALLIES, 1 if width > 4 else 0, 0)
    for y in range(0, min(height, MAX_FREQUENCIES), 4):
        for x in range(0, min(width, MAX_FREQUENCIES), LANES):
            excess = repeat(0)
            for row in range(4):
                excess += clamp(abs(load(values, y + row, x)) - threshold, 0, 1)
            counts = add_up(excess * tallies)
            found |= sub_block_bit(x, y) * (counts & 31 > 0) | sub_block_bit(x + 4, y) * (counts > 31)
    return found
