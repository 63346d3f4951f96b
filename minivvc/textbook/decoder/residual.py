"""From bins to a block of levels (H.266 7.3.11.11). Each step undoes its namesake in `bitstream/residual.py`."""

import numpy as np

from minivvc.bitstream import residual_contexts as contexts
from minivvc.bitstream.residual_contexts import Position, neighbours_of
from minivvc.standard.integers import Array
from minivvc.textbook.decoder.readers import BinReader


class ResidualReader:
    def __init__(self, bins: BinReader, size: int, is_luma: bool) -> None:
        self.bins = bins
        self.size = size
        self.is_luma = is_luma
        self.scan = contexts.scan_order(size, size)
        self.budget = len(self.scan) * 7 // 4
        self.levels: dict[Position, int] = {}  # the non-zero ones, as far as they are known

    def read(self) -> Array:
        prefix_x, prefix_y = self._last_prefix("x"), self._last_prefix("y")
        self.last = self._last_coordinate(prefix_x), self._last_coordinate(prefix_y)
        coded = set()
        for (x, y), positions, has_flag in contexts.sub_blocks(self.scan, self.last):
            has_coded_neighbour = (x + 1, y) in coded or (x, y + 1) in coded
            if not has_flag or self.bins.bin("sb_coded_flag", has_coded_neighbour + (0 if self.is_luma else 2)):
                coded.add((x, y))
                self._sub_block(positions, has_flag)
        return np.array([[self.levels.get((x, y), 0) for x in range(self.size)] for y in range(self.size)])

    def _last_prefix(self, axis: str) -> int:
        first, shift, largest = contexts.last_prefix_contexts(self.size, self.is_luma)
        prefix = 0
        while prefix < largest and self.bins.bin(f"last_sig_coeff_{axis}_prefix", first + (prefix >> shift)):
            prefix += 1
        return prefix

    def _last_coordinate(self, prefix: int) -> int:
        length = prefix // 2 - 1
        return prefix if prefix < 4 else ((2 + prefix % 2) << length) + self.bins.bypass(length)

    def _sub_block(self, positions: tuple[Position, ...], has_flag: bool) -> None:
        levels = self.levels
        flagged = 0
        while flagged < len(positions) and self.budget >= 4:
            position = positions[flagged]
            is_promised = has_flag and position == positions[-1] and not levels.keys() & positions
            if level := self._flags(position, is_implied=is_promised or position == self.last):
                levels[position] = level
            flagged += 1
        for position in positions[:flagged]:
            if levels.get(position, 0) > 3:
                rice = contexts.rice_parameter(sum(neighbours_of(position, levels)), 4)
                levels[position] += 2 * self._golomb_rice(rice)
        for position in positions[flagged:]:
            rice = contexts.rice_parameter(sum(neighbours_of(position, levels)), 0)
            value, zero = self._golomb_rice(rice), 1 << rice
            if value != zero:
                levels[position] = value + (value < zero)
        for position in positions:
            if position in levels and self.bins.bypass(1):
                levels[position] *= -1

    def _flags(self, position: Position, is_implied: bool) -> int:
        """Return as much of a level as its flags say, which is from 0 to 5."""
        neighbours = neighbours_of(position, self.levels)
        flagged_sum, diagonal = sum(map(contexts.flagged_part, neighbours)), sum(position)
        increment = contexts.significance_increment(flagged_sum, diagonal, self.is_luma)
        if not (is_implied or self._flag("sig_coeff_flag", increment)):
            return 0
        is_last = position == self.last
        increment = contexts.level_increment(flagged_sum, len(neighbours), diagonal, self.is_luma, is_last)
        if not self._flag("abs_level_gtx_flag[0]", increment):
            return 1
        return 2 + self._flag("par_level_flag", increment) + 2 * self._flag("abs_level_gtx_flag[1]", increment)

    def _flag(self, name: str, increment: int) -> int:
        self.budget -= 1
        return self.bins.bin(name, increment)

    def _golomb_rice(self, rice: int) -> int:
        ones = self.bins.unary(17)
        if ones < 6:
            return (ones << rice) + self.bins.bypass(rice)
        extra = ones - 6
        suffix = self.bins.bypass(15 if extra == 11 else extra + rice + 1)
        return (6 << rice) + (((1 << extra) - 1) << (rice + 1)) + suffix
