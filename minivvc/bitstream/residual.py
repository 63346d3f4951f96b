"""residual_coding() (H.266 7.3.11.11): how a block of levels becomes bins.

The position of the last non-zero level comes first. From there the levels go back to DC, one 4x4 sub-block at a time.
A sub-block is sent in passes: first the flags, which have contexts, and then the rest, in bypass bins.
"""

from minivvc.bitstream import residual_contexts as contexts
from minivvc.bitstream.residual_contexts import Position, neighbours_of
from minivvc.bitstream.writers import Writer
from minivvc.standard.integers import Plane


def residual_coding(out: Writer, levels: Plane, is_luma: bool) -> None:
    """Write the levels of one plane of a CU, of which at least one is not zero."""
    _Residual(out, levels, is_luma).write()


class _Residual:
    def __init__(self, out: Writer, levels: Plane, is_luma: bool) -> None:
        self.out = out
        self.is_luma = is_luma
        self.height, self.width = levels.shape
        self.scan = contexts.scan_order(self.width, self.height)
        rows = levels.tolist()
        self.levels: dict[Position, int] = {(x, y): rows[y][x] for x, y in self.scan if rows[y][x]}  # the non-zero ones
        self.last = [*self.levels][-1]
        self.budget = len(self.scan) * 7 // 4  # bins with contexts are slow to decode, so a block has only so many

    def write(self) -> None:
        self._last_position()
        coded = {(x // 4, y // 4) for x, y in self.levels}
        for (x, y), positions, has_flag in contexts.sub_blocks(self.scan, self.last):
            if has_flag:
                has_coded_neighbour = (x + 1, y) in coded or (x, y + 1) in coded
                self.out.flag("sb_coded_flag", (x, y) in coded, has_coded_neighbour + (0 if self.is_luma else 2))
            if (x, y) in coded or not has_flag:
                self._sub_block(positions, has_flag)

    def _last_position(self) -> None:
        """Send each coordinate's group in unary, and then the places within the two groups."""
        for axis, coordinate, size in zip("xy", self.last, (self.width, self.height), strict=True):
            name = f"last_sig_coeff_{axis}_prefix"
            first, shift, largest = contexts.last_prefix_contexts(size, self.is_luma)
            prefix, _ = contexts.last_prefix(coordinate)
            self.out.element(name, prefix)
            for n in range(min(prefix + 1, largest)):
                self.out.bin(name, n < prefix, first + (n >> shift))
        for axis, coordinate in zip("xy", self.last, strict=True):
            _, length = contexts.last_prefix(coordinate)
            if length:
                self.out.fixed(f"last_sig_coeff_{axis}_suffix", coordinate % (1 << length), length)

    def _sub_block(self, positions: tuple[Position, ...], has_flag: bool) -> None:
        non_zero = [position for position in positions if position in self.levels]
        # A level is known to be non-zero if it is the last, or if its sub-block's flag promised one and none has come.
        implied = positions[-1] if has_flag and non_zero == [positions[-1]] else self.last

        flagged = 0
        while flagged < len(positions) and self.budget >= 4:
            self._flags(positions[flagged], is_implied=positions[flagged] == implied)
            flagged += 1
        for position in positions[:flagged]:
            if (level := self._magnitude(position)) > 3:
                rice = contexts.rice_parameter(sum(neighbours_of(position, self.levels)), 4)
                self._golomb_rice("abs_remainder", (level - 4) // 2, rice)
        for position in positions[flagged:]:  # the budget ran out, so these levels are sent whole
            level = self._magnitude(position)
            rice = contexts.rice_parameter(sum(neighbours_of(position, self.levels)), 0)
            zero = 1 << rice  # zero takes this place in the order of values, and smaller levels move down
            self._golomb_rice("dec_abs_level", zero if level == 0 else level - (level <= zero), rice)
        for position in non_zero:
            self.out.fixed("coeff_sign_flag", self.levels[position] < 0, 1)

    def _flags(self, position: Position, is_implied: bool) -> None:
        """Say whether a level is non-zero, above 1, odd, and above 3."""
        level = self._magnitude(position)
        neighbours = neighbours_of(position, self.levels)
        flagged_sum = sum(map(contexts.flagged_part, neighbours))
        diagonal = sum(position)
        if not is_implied:
            self._flag(
                "sig_coeff_flag", level > 0, contexts.significance_increment(flagged_sum, diagonal, self.is_luma)
            )
        if level > 0:
            is_last = position == self.last
            increment = contexts.level_increment(flagged_sum, len(neighbours), diagonal, self.is_luma, is_last)
            self._flag("abs_level_gtx_flag[0]", level > 1, increment)
            if level > 1:
                self._flag("par_level_flag", level % 2, increment)
                self._flag("abs_level_gtx_flag[1]", level > 3, increment)

    def _flag(self, name: str, value: int, increment: int) -> None:
        self.out.flag(name, value, increment)
        self.budget -= 1

    def _golomb_rice(self, name: str, value: int, rice: int) -> None:
        ones, suffix, length = contexts.remainder_code(value, rice)
        self.out.element(name, value)
        self.out.bypass((1 << ones) - 1, ones)
        self.out.bypass(suffix, length)

    def _magnitude(self, position: Position) -> int:
        return abs(self.levels.get(position, 0))
