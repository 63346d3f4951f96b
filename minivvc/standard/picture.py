"""What a decoder knows part-way through a picture: the CUs so far, and the recent motion."""

from dataclasses import dataclass
from typing import NamedTuple

from minivvc.standard.motion import BCW_WEIGHTS, Motion, same_vectors
from minivvc.standard.unit import MIN_SIZE, Block, CodingUnit

HISTORY_LENGTH = 5


@dataclass(frozen=True)
class Slice:
    """A picture's place among the others. Each picture is one slice."""

    poc: int  # picture order count: its position in display order since the last intra picture
    temporal_id: int
    references: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())  # the POCs in list 0 and list 1
    kept: tuple[int, ...] = ()  # POCs that only later pictures need
    is_reference: bool = True
    collocated_list: int = 0  # the list whose first picture gives temporal candidates

    @property
    def is_intra(self) -> bool:
        return not self.references[0]


class Neighbours(NamedTuple):
    """The CUs that touch a block, under their names in the standard; None where not yet coded.

    b2 above . . b1 b0
    left
    .      the block
    a1
    a0
    """

    a0: CodingUnit | None
    a1: CodingUnit | None
    b0: CodingUnit | None
    b1: CodingUnit | None
    b2: CodingUnit | None
    left: CodingUnit | None
    above: CodingUnit | None


class Picture:
    """The CUs of one picture, on a grid of 8x8 cells."""

    def __init__(self, header: Slice, width: int, height: int, collocated: "Picture | None") -> None:
        self.header, self.width, self.height = header, width, height
        self.collocated = collocated
        self.distances = tuple([header.poc - poc for poc in pocs] for pocs in header.references)
        self.looks_back_only = all(distance > 0 for side in self.distances for distance in side)
        # The last two weights extrapolate, and are allowed only when every reference is in the past.
        self.bcw_choices = len(BCW_WEIGHTS) if self.looks_back_only else 3
        self.history: tuple[Motion, ...] = ()  # oldest first; emptied at the start of each CTU row
        # One spare row and column stay None, and stand for everything outside the picture on either side.
        self.grid: list[list[CodingUnit | None]] = [
            [None] * (width // MIN_SIZE + 1) for _ in range(height // MIN_SIZE + 1)
        ]

    def contains(self, block: Block) -> bool:
        return block.x + block.size <= self.width and block.y + block.size <= self.height

    def quarters(self, block: Block) -> list[Block]:
        """The quarters of a block that reach into the picture, in coding order."""
        half = block.size // 2
        return [
            Block(x, y, half)
            for y in (block.y, block.y + half)
            for x in (block.x, block.x + half)
            if x < self.width and y < self.height
        ]

    def unit_at(self, x: int, y: int) -> CodingUnit:
        unit = self.grid[y // MIN_SIZE][x // MIN_SIZE]
        assert unit
        return unit

    def neighbours(self, block: Block) -> Neighbours:
        grid, left, top = self.grid, block.x // MIN_SIZE, block.y // MIN_SIZE
        right, bottom = left + block.size // MIN_SIZE, top + block.size // MIN_SIZE
        above = grid[top - 1]
        return Neighbours(
            grid[bottom][left - 1],
            grid[bottom - 1][left - 1],
            above[right],
            above[right - 1],
            above[left - 1],
            grid[top][left - 1],
            above[left],
        )

    def add(self, unit: CodingUnit) -> None:
        x, y, size = unit.block
        left, top, cells = x // MIN_SIZE, y // MIN_SIZE, size // MIN_SIZE
        run = [unit] * cells
        for row in self.grid[top : top + cells]:
            row[left : left + cells] = run
        if motion := unit.mode.motion:
            others = [old for old in self.history if not same_vectors(old, motion)]
            self.history = (*others[1 - HISTORY_LENGTH :], motion)
