"""The MMVD stage's memory: one record that the merge pass fills in, and that a strategy reads and adds to.

Python and compiled code share it, so a strategy of either kind sees the same values and runs the same machine
code for an evaluation. Not public.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from minivvc.dsp.cu_info import INFO_LENGTH, MOTION_LENGTH
from minivvc.jit.memory import Lent, Number, Record, Table
from minivvc.standard.merge import CANDIDATES, MergeCandidate
from minivvc.standard.mmvd import BASES, DIRECTIONS, STEPS, offset_table
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.unit import Block

MMVD_SHAPE = (BASES, len(STEPS), len(DIRECTIONS))
MMVD_CANDIDATES = BASES * len(STEPS) * len(DIRECTIONS)
REGULAR = -1  # the step and direction of a regular merge candidate


class Candidate(NamedTuple):
    """An MMVD candidate; or, with a step of REGULAR, the merge candidate whose index is `base`."""

    base: int
    step: int
    direction: int


class CoarseEntry(NamedTuple):
    """A place in the coarse list. A regular candidate has its merge index as `base`, and -1 as step and direction."""

    base: int
    step: int
    direction: int
    cost: float


CoarseList = Sequence[CoarseEntry]  # best first


class Kernels(NamedTuple):
    """What the encoder does for a strategy."""

    evaluate: Callable[["Stage", int, int, int, int], float]
    restart: Callable[["Stage"], None]
    evaluate_address: int


class Stage(Record):
    """The record of one picture."""

    evaluate_at = Number(int)  # the address of that kernel
    members = Table(np.int64, BASES, 2)  # (this record's address, n): what compiled code takes for base n

    # The picture.
    pictures = Lent(np.int16, 4)  # as in `References`
    slots = Lent(np.int32, 2)
    cells = Lent(np.int32, 3)  # as in `deblock`
    picture_number = Number(int)
    qp = Number(int)
    temporal_layer = Number(int)
    bit_depth = Number(int)
    watched = Number(bool)
    coarse_limit = Number(int)
    # By list 0's ref + 1, list 1's ref + 1, step and list: the x of the rightward offset.
    lengths = Table(np.int32, MAX_REFERENCES + 1, MAX_REFERENCES + 1, len(STEPS), 2)
    tried = Table(np.int64, len(STEPS))  # evaluations so far, by step

    # The CTU: the price of a bit, and the bits that name each candidate.
    bit_cost = Number(float)
    merge_bits = Table(np.float64, CANDIDATES)
    mmvd_bits = Table(np.float64, BASES, len(STEPS))

    # The block.
    x = Number(int)
    y = Number(int)
    width = Number(int)
    height = Number(int)
    parent = Table(np.int32, INFO_LENGTH)
    original = Lent(np.int32, 1)  # its first height x width samples are the block's luma

    # Its merge list.
    bases = Number(int)
    motions = Table(np.int32, CANDIDATES, MOTION_LENGTH)
    predictions = Lent(np.int32, 1)  # like `original`, for one candidate after another
    satds = Table(np.float64, CANDIDATES)
    merge_costs = Table(np.float64, CANDIDATES)
    ranks = Table(np.int64, CANDIDATES)  # -1 for a repeat
    ranking = Table(np.int64, CANDIDATES)  # of the others, best first

    # The search.
    coarse_length = Number(int)
    coarse = Table(np.int64, CANDIDATES, 3)  # each row is a `Candidate`
    coarse_costs = Table(np.float64, CANDIDATES)
    evaluations = Number(int)
    order = Table(np.int64, MMVD_CANDIDATES, 3)  # the candidates, as they were evaluated
    costs = Table(np.float64, *MMVD_SHAPE)  # NaN until then
    entered = Table(np.int32, *MMVD_SHAPE)  # of those that have a cost: 1 if it competed for the list, and 0 if not
    notes = Table(np.float64, *MMVD_SHAPE)

    def __init__(self, kernels: Kernels, distances: tuple[list[int], ...], table: int) -> None:
        super().__init__()
        self.kernels = kernels
        self.evaluate_at = kernels.evaluate_address
        self.members[:] = [(self.address, n) for n in range(BASES)]
        self.notes[:] = np.nan

        l0, l1 = ([0, *side] for side in distances)
        self.offset_tables = [[offset_table(d0, d1, table) for d1 in l1] for d0 in l0]  # by each list's ref + 1
        rightward = [[[(a.x, b.x) for (a, b), *_ in steps] for steps in row] for row in self.offset_tables]
        self.lengths[: len(l0), : len(l1)] = rightward

        # Only Python has these.
        self.block: Block
        self.merge_list: list[MergeCandidate]
        self.state: dict[Any, Any] = {}
        self.text_notes: dict[Candidate, object] = {}
        self.latest_search: Callable[[], Any] = lambda: None  # a weak reference

    def coarse_list(self) -> list[CoarseEntry]:
        entries, costs = self.coarse.tolist(), self.coarse_costs.tolist()
        return [CoarseEntry._make((*entries[n], costs[n])) for n in range(self.coarse_length)]

    def evaluated(self) -> dict[Candidate, float]:
        """Return the cost of each candidate that was evaluated, in order."""
        order = map(Candidate._make, self.order[: self.evaluations].tolist())
        return {candidate: float(self.costs[candidate]) for candidate in order}

    def take_notes(self) -> dict[Candidate, object]:
        """Return the notes that have been left since the last call."""
        numbers, texts, self.text_notes = self.notes, self.text_notes, {}
        notes = {Candidate(*at): float(numbers[*at]) for at in np.argwhere(~np.isnan(numbers)).tolist()}
        numbers[:] = np.nan
        return {**notes, **texts}

    def restart(self) -> None:
        """Go back to the block as it was before any strategy ran."""
        self.kernels.restart(self)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Undo whatever is searched inside this block, when it ends."""
        before, state, texts = self.snapshot(), self.state, self.text_notes.copy()
        yield
        self.restore(before)
        self.state, self.text_notes = state, texts
