"""What a decoder knows part-way through a picture: the CUs so far, and the recent motion."""

from collections import abc
from dataclasses import dataclass
from enum import IntEnum

from minivvc.standard.motion import BCW_WEIGHTS, Motion, same_vectors
from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block, CodingUnit

HMVP_LENGTH = 5


class PictureType(IntEnum):
    """What a picture means to a decoder that starts part-way. The value is its nal_unit_type."""

    TRAIL = 0  # it follows the last intra picture, and needs nothing from before that
    RADL = 2  # random access decodable leading: coded after an IDR but shown before it, and needs nothing earlier
    RASL = 3  # random access skipped leading: coded after a CRA but shown before it, and lost if decoding starts there
    IDR_W_RADL = 7  # an IDR that has such pictures
    IDR = 8  # instantaneous decoding refresh: an intra picture that ends all references to earlier ones
    CRA = 9  # clean random access: an intra picture that keeps earlier ones for its RASL pictures


@dataclass(frozen=True)
class Slice:
    """A picture's place among the others (H.266 8.3.1 and 8.3.2). Each picture is one slice."""

    poc: int  # picture order count: its position in display order. Each IDR starts the count afresh
    temporal_id: int
    references: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())  # the POCs in list 0 and list 1
    kept: tuple[int, ...] = ()  # POCs that only later pictures need
    is_reference: bool = True
    collocated_list: int = 0  # the list whose first picture gives temporal candidates
    type: PictureType = PictureType.TRAIL

    @property
    def is_intra(self) -> bool:
        return not self.references[0]


@dataclass(slots=True)
class Neighbours:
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
    skipped: int  # how many of those last two are
    intra: int


class Picture:
    """The CUs of one picture, on a grid of cells that are as large as the smallest CU."""

    width: int
    height: int
    is_intra: bool
    distances: tuple[list[int], list[int]]  # for each list, how many pictures back its references are
    looks_back_only: bool
    bcw_choices: int
    collocated: "Picture | None"  # the picture that gives temporal candidates
    collocated_list: int
    hmvp: abc.Sequence[Motion]  # history-based motion vector prediction: oldest first, emptied for each CTU row
    grid: list[list[CodingUnit | None]]

    def __init__(self, header: Slice, sequence: Sequence, collocated: "Picture | None") -> None:
        self.header = header
        self.collocated = collocated
        self.width, self.height = sequence.video.coded_width, sequence.video.coded_height
        self.is_intra = header.is_intra
        self.collocated_list = header.collocated_list
        l0, l1 = header.references
        self.distances = [header.poc - poc for poc in l0], [header.poc - poc for poc in l1]
        self.looks_back_only = all(distance > 0 for side in self.distances for distance in side)
        # The last two weights extrapolate, and are allowed only when every reference is in the past.
        self.bcw_choices = 1 if not sequence.bcw else len(BCW_WEIGHTS) if self.looks_back_only else 3
        self.hmvp = ()
        # Spare rows and columns stay None, and stand for everything outside the picture on either side.
        self.grid = [
            [None] * ((self.width + CTU_SIZE) // MIN_SIZE) for _ in range((self.height + CTU_SIZE) // MIN_SIZE)
        ]

    def neighbours(self, block: Block) -> Neighbours:
        """H.266 6.4.4: a neighbour is available if it is in the picture and already coded."""
        x, y, width, height = block
        column, row = x // MIN_SIZE, y // MIN_SIZE
        right, bottom = column + width // MIN_SIZE, row + height // MIN_SIZE
        grid = self.grid
        row_above = self.grid[row - 1]
        a0, a1 = grid[bottom][column - 1], grid[bottom - 1][column - 1]
        b0, b1, b2 = row_above[right], row_above[right - 1], row_above[column - 1]
        left, above = grid[row][column - 1], row_above[column]
        skipped = intra = 0
        for unit in (left, above):
            if unit:
                skipped += 1 if unit.is_skip else 0
                intra += 1 if unit.is_intra else 0
        return Neighbours(a0, a1, b0, b1, b2, left, above, skipped, intra)

    def decoded_edges(self, block: Block) -> tuple[int, int]:
        """Return how many luma samples are decoded above the block and left of it, up to twice its width and height."""
        x, y, width, height = block
        left, top = x // MIN_SIZE, y // MIN_SIZE
        above = beside = 0
        for unit in self.grid[top - 1][left : left + 2 * width // MIN_SIZE]:
            above += MIN_SIZE if unit else 0
        for row in self.grid[top : top + 2 * height // MIN_SIZE]:
            beside += MIN_SIZE if row[left - 1] else 0
        return above, beside

    def add(self, unit: CodingUnit) -> None:
        self.fill(unit.block, unit)
        if unit.motion:
            self._remember(unit.motion)

    def fill(self, block: Block, unit: CodingUnit | None) -> None:
        x, y, width, height = block
        for row in self.grid[y // MIN_SIZE : (y + height) // MIN_SIZE]:
            for column in range(x // MIN_SIZE, (x + width) // MIN_SIZE):
                row[column] = unit

    def _remember(self, motion: Motion) -> None:
        """H.266 8.5.2.16: a motion goes to the end of the history, and any twin goes out."""
        history = [old for old in self.hmvp if not same_vectors(old, motion)]
        history.append(motion)
        self.hmvp = history[-HMVP_LENGTH:]
