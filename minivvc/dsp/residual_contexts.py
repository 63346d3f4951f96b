"""The order in which levels are coded, and the contexts that each one gets from its neighbours (H.266 9.3.4.2).

Levels go from the last non-zero one back to DC, along diagonals, in sub-blocks of 4x4. Large levels come in
clusters, so five neighbours that are already coded (to the right and below) choose the contexts.
"""

import numpy as np

from minivvc.bitstream.contexts import FIRST
from minivvc.dsp.transform import MAX_FREQUENCIES
from minivvc.jit.compiler import Matrix, inline, routine
from minivvc.jit.lanes import LANES, add_up, clamp, load, log2, repeat, store

LAST_X, LAST_Y = FIRST["last_sig_coeff_x_prefix"], FIRST["last_sig_coeff_y_prefix"]
SUB_BLOCK = FIRST["sb_coded_flag"]
SIGNIFICANT = FIRST["sig_coeff_flag"]
PARITY = FIRST["par_level_flag"]
ABOVE_1, ABOVE_3 = FIRST["abs_level_gtx_flag[0]"], FIRST["abs_level_gtx_flag[1]"]
NEIGHBOURHOOD = MAX_FREQUENCIES + LANES  # the side of the array that `tell_neighbours` keeps
_TALLIES = np.array([[1] * 4 + [0] * 4, [1] * 4 + [32] * 4], np.int32)  # for one sub-block, and for two
_SIDES = (4, 8, 16, MAX_FREQUENCIES)


def _diagonals(width: int, height: int) -> list[tuple[int, int]]:
    """6.5.2: each diagonal from its lower left end."""
    return sorted(((x, y) for x in range(width) for y in range(height)), key=lambda at: (at[0] + at[1], at[0]))


def _scan(width: int, height: int) -> list[tuple[int, int]]:
    inner = _diagonals(4, 4)
    order = [(4 * left + x, 4 * top + y) for left, top in _diagonals(width // 4, height // 4) for x, y in inner]
    return order + [(0, 0)] * (MAX_FREQUENCIES**2 - len(order))


SCANS = np.array([_scan(width, height) for width in _SIDES for height in _SIDES], np.int8)
RICE = np.array([0] * 7 + [1] * 7 + [2] * 14 + [3] * 4, np.int32)  # 9.3.3.2: by the neighbours' sum


@inline
def scan_of(width: int, height: int) -> tuple[int, int]:
    """Which of the SCANS a block has, and how many levels are in it."""
    width, height = min(width, MAX_FREQUENCIES), min(height, MAX_FREQUENCIES)
    return len(_SIDES) * (log2(width) - 2) + log2(height) - 2, width * height


@inline
def position(scan: int, n: int) -> tuple[int, int]:
    """The x and y of the nth level of a scan."""
    return int(SCANS[scan, n, 0]), int(SCANS[scan, n, 1])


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
    packed = sign * (1 + (min(level, 4 + (level & 1)) << 3) + (level << 8))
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
    """9.3.4.2.8."""
    busy = min(((sums >> 3 & 31) + 1) >> 1, 3)
    if is_luma:
        return SIGNIFICANT + busy + (8 if diagonal < 2 else 4 if diagonal < 5 else 0)
    return SIGNIFICANT + 12 + busy + (4 if diagonal < 2 else 0)


@inline
def level_context(sums: int, diagonal: int, is_luma: bool, is_last: bool) -> int:
    """9.3.4.2.9: ctxInc for the parity and greater-than flags."""
    if is_last:
        return 0 if is_luma else 21
    busy = min((sums >> 3 & 31) - (sums & 7), 4)
    if is_luma:
        return 1 + busy + (15 if diagonal == 0 else 10 if diagonal < 3 else 5 if diagonal < 10 else 0)
    return 22 + busy + (5 if diagonal == 0 else 0)


@inline
def rice_parameter(sums: int, already_coded: int) -> int:
    return int(RICE[min(max((sums >> 8) - 5 * already_coded, 0), 31)])


@inline
def sub_block_context(coded: int, x: int, y: int, is_luma: bool) -> int:
    """9.3.4.2.6. `coded` has the `sub_block_bit` of each sub-block with levels; those right and below count."""
    right = sub_block_bit(x + 4, y) if x < 28 else 0
    below = sub_block_bit(x, y + 4) if y < 28 else 0
    return SUB_BLOCK + (1 if coded & (right | below) else 0) + (0 if is_luma else 2)


@inline
def sub_block_bit(x: int, y: int) -> int:
    return 1 << (y >> 2) * 8 + (x >> 2)


@routine
def sub_blocks_above(values: Matrix, width: int, height: int, threshold: int) -> int:
    """The `sub_block_bit` of each sub-block that has a value of more than this size. Lanes cover two at a time."""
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


@inline
def last_prefix_contexts(size: int, is_luma: bool) -> tuple[int, int, int]:
    """9.3.4.2.4, for one axis: the first ctxInc, log2 of the bins that share one, and the largest prefix."""
    bits = log2(size)
    largest = 2 * min(bits, 5) - 1
    if is_luma:
        return (0, 0, 0, 3, 6, 10, 15)[bits], (bits + 1) >> 2, largest
    return 20, min(size >> 3, 2), largest


@inline
def last_prefix(coordinate: int) -> tuple[int, int]:
    """A coordinate's group, and the length of the suffix that says where in the group it is."""
    if coordinate < 4:
        return coordinate, 0
    length = log2(coordinate) - 1
    return 2 * length + (coordinate >> length), length


@inline
def remainder_code(value: int, rice: int) -> tuple[int, int, int]:
    """9.3.3.11: Golomb-Rice with an escape to Exp-Golomb: so many ones, then a suffix of such a value and length."""
    if value >> rice < 6:
        return value >> rice, value & (1 << rice) - 1, rice + 1
    value -= 6 << rice
    extra = min(log2((value >> rice + 1) + 1), 11)
    return 6 + extra, value - ((1 << extra) - 1 << rice + 1), 15 if extra == 11 else extra + rice + 2
