"""The order in which levels are coded, their contexts (H.266 9.3.4.2), and their codes in bypass bins (9.3.3).

Levels go from the last non-zero one back to DC, along diagonals, in sub-blocks of 4x4. Large levels come in
clusters, so five neighbours that are already coded (to the right and below) choose a level's contexts.
The number of a context within its syntax element is called its increment (ctxInc).
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from minivvc.standard.integers import log2
from minivvc.standard.transform import MAX_FREQUENCIES

Position = tuple[int, int]  # (x, y)

NEIGHBOURS = ((1, 0), (2, 0), (0, 1), (0, 2), (1, 1))
RICE = np.array([0] * 7 + [1] * 7 + [2] * 14 + [3] * 4, np.int32)  # 9.3.3.2: by the sum of the neighbours' levels


def _diagonals(width: int, height: int) -> list[Position]:
    """6.5.2: go along each diagonal from its lower left end."""
    return sorted(((x, y) for x in range(width) for y in range(height)), key=lambda at: (at[0] + at[1], at[0]))


@cache
def scan_order(width: int, height: int) -> tuple[Position, ...]:
    """List the positions of a block's levels from DC onward. Each run of 16 is a sub-block."""
    columns, rows = min(width, MAX_FREQUENCIES) // 4, min(height, MAX_FREQUENCIES) // 4
    inner = _diagonals(4, 4)
    return tuple((4 * left + x, 4 * top + y) for left, top in _diagonals(columns, rows) for x, y in inner)


def sub_blocks(scan: tuple[Position, ...], last: Position) -> Iterator[tuple[Position, tuple[Position, ...], bool]]:
    """Go back from the last level to DC. Yield each sub-block's place, its positions, and whether it has a flag.

    The first and the last have none, because they are always sent.
    """
    end = scan.index(last) + 1
    for start in reversed(range(0, end, 16)):
        positions = scan[start : min(start + 16, end)][::-1]
        yield (scan[start][0] // 4, scan[start][1] // 4), positions, start > 0 and last not in positions


def neighbours_of(position: Position, non_zero: dict[Position, int]) -> list[int]:
    """Return the magnitudes of those neighbours that are not zero."""
    x, y = position
    return [abs(non_zero[x + dx, y + dy]) for dx, dy in NEIGHBOURS if (x + dx, y + dy) in non_zero]


def flagged_part(level: int) -> int:
    """Return as much of a level as its flags say: all of it up to 3, and otherwise 4 or 5 by its parity."""
    return min(level, 4 + (level & 1))


def significance_increment(flagged_sum: int, diagonal: int, is_luma: bool) -> int:
    """9.3.4.2.8: choose the context of sig_coeff_flag, by the neighbours' flagged parts and by x + y."""
    busy = min((flagged_sum + 1) >> 1, 3)
    if is_luma:
        return busy + (8 if diagonal < 2 else 4 if diagonal < 5 else 0)
    return 12 + busy + (4 if diagonal < 2 else 0)


def level_increment(flagged_sum: int, non_zero: int, diagonal: int, is_luma: bool, is_last: bool) -> int:
    """9.3.4.2.9: choose the context of the parity and greater-than flags. `non_zero` counts neighbours."""
    if is_last:
        return 0 if is_luma else 21
    busy = min(flagged_sum - non_zero, 4)
    if is_luma:
        return 1 + busy + (15 if diagonal == 0 else 10 if diagonal < 3 else 5 if diagonal < 10 else 0)
    return 22 + busy + (5 if diagonal == 0 else 0)


def rice_parameter(level_sum: int, already_coded: int) -> int:
    """9.3.3.2: the larger the neighbours are, the more low bits of a remainder are sent as they are."""
    return int(RICE[min(max(level_sum - 5 * already_coded, 0), 31)])


def last_prefix_contexts(size: int, is_luma: bool) -> tuple[int, int, int]:
    """9.3.4.2.4, for one axis: return the first increment, log2 of the bins that share one, and the largest prefix."""
    bits = log2(size)
    largest = 2 * min(bits, 5) - 1
    if is_luma:
        return (0, 0, 0, 3, 6, 10, 15)[bits], (bits + 1) >> 2, largest
    return 20, min(size >> 3, 2), largest


def last_prefix(coordinate: int) -> tuple[int, int]:
    """Return a coordinate's group, and the length of the suffix that says where in the group it is."""
    if coordinate < 4:
        return coordinate, 0
    length = log2(coordinate) - 1
    return 2 * length + (coordinate >> length), length


def remainder_code(value: int, rice: int) -> tuple[int, int, int]:
    """9.3.3.11: return a Golomb-Rice code that escapes to Exp-Golomb, as a count of ones, a suffix, and its length."""
    if value >> rice < 6:
        return value >> rice, value % (1 << rice), rice + 1
    value -= 6 << rice
    extra = min(log2((value >> (rice + 1)) + 1), 11)
    suffix = value - (((1 << extra) - 1) << (rice + 1))
    return 6 + extra, suffix, 15 if extra == 11 else extra + rice + 2
