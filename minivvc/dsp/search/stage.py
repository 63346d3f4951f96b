"""The MMVD stage's memory: one record that the merge pass fills in, and that a strategy reads and adds to.

Python and compiled code share it, so a strategy of either kind sees the same values and runs the same machine
code for an evaluation. Not public.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.jit.lanes import wide
from minivvc.jit.memory import FloatMatrices, FloatMatrix, Floats, Ints, Matrices, MatricesList, Matrix, PlanesList
from minivvc.standard.merge import CANDIDATES, MergeCandidate
from minivvc.standard.mmvd import BASES, DIRECTIONS, STEPS, offset_table
from minivvc.standard.motion import NO_MOTION, Motion, Vector
from minivvc.standard.picture import Neighbours
from minivvc.standard.unit import Block, CodingUnit, Kind, Mmvd

MMVD_SHAPE = (BASES, len(STEPS), len(DIRECTIONS))
MMVD_CANDIDATES = BASES * len(STEPS) * len(DIRECTIONS)
REGULAR = -1  # the step and direction of a regular merge candidate
NO_MMVD = (-1, -1, -1)
MOTION_LENGTH = 7  # as a row: list 0's ref, x and y, the same for list 1, and the BCW index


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


class Decided(NamedTuple):
    """The CU that a nearby block has been given, so far: a larger or differently cut one may yet replace it.

    x, y, width, height: the block, in luma samples.
    kind: how it is predicted.
    skip: whether it is a MERGE or MMVD CU without a residual.
    has_residual: in any plane.
    motion: as it is sent, before DMVR. An intra CU uses neither list.
    mmvd: its `base`, `step` and `direction`, which are all -1 unless the kind is MMVD.
    """

    x: int
    y: int
    width: int
    height: int
    kind: Kind
    skip: bool
    has_residual: bool
    motion: Motion
    mmvd: Candidate


class MergeEntry(NamedTuple):
    """A regular merge candidate. One that repeats an earlier one has an infinite cost, and a rank of -1."""

    motion: Motion
    cost: float
    rank: int


def motion_row(motion: Motion) -> tuple[int, ...]:
    l0, l1, bcw = motion
    return l0.ref, l0.x, l0.y, l1.ref, l1.x, l1.y, bcw


def motion_in(row: Any) -> Motion:
    l0 = Vector(wide(row[0]), wide(row[1]), wide(row[2]))
    l1 = Vector(wide(row[3]), wide(row[4]), wide(row[5]))
    return Motion(l0, l1, wide(row[6]))


def _motion_of(unit: CodingUnit) -> Motion:
    return unit.motion if unit.motion else NO_MOTION


class Kernels(NamedTuple):
    """What the encoder does for a strategy in plain Python."""

    evaluate: Callable[["Stage", int, int, int, int], float]
    restart: Callable[["Stage"], None]


class Stage:
    """The record of one picture."""

    members: Annotated[NDArray[np.int64], 2]  # (this record's address, n): what compiled code takes for base n

    # The picture.
    pictures: PlanesList  # as in `References`
    slots: Matrix
    picture_number: int
    qp: int
    temporal_layer: int
    bit_depth: int
    watched: bool
    coarse_limit: int
    refine_margin: float
    lengths: MatricesList  # by list 0's ref + 1, list 1's ref + 1, step and list: the x of the rightward offset
    tried: Ints  # evaluations so far, by step

    # The CTU: the price of a bit, and the bits that name each candidate.
    bit_cost: float
    merge_bits: Floats
    mmvd_bits: FloatMatrix  # by base and step

    # The block.
    block: Block
    parent: CodingUnit | None
    near: Neighbours
    original: Ints  # its first height x width samples are the block's luma

    # Its merge list.
    merge_list: list[MergeCandidate]
    bases: int
    motions: Matrix  # each candidate's `motion_row`
    predictions: Ints  # like `original`, for one candidate after another
    satds: Floats
    merge_costs: Floats
    ranks: Ints  # -1 for a repeat
    ranking: Ints  # of the others, best first

    # The search.
    coarse_length: int
    coarse: Matrix  # each row is a `Candidate`
    coarse_costs: Floats
    evaluations: int
    order: Matrix  # the candidates, as they were evaluated
    costs: FloatMatrices  # by base, step and direction; NaN until then
    entered: Matrices  # of those that have a cost: 1 if it competed for the list, and 0 if not
    notes: FloatMatrices

    def __init__(self, kernels: Kernels, distances: tuple[list[int], ...], table: int) -> None:
        self.members = np.zeros((BASES, 2), np.int64)
        self.tried = np.zeros(len(STEPS), np.int32)
        self.mmvd_bits = np.zeros(MMVD_SHAPE[:2])
        self.motions = np.zeros((CANDIDATES, MOTION_LENGTH), np.int32)
        self.merge_bits, self.satds, self.merge_costs, self.coarse_costs = np.zeros((4, CANDIDATES))
        self.ranks, self.ranking = np.zeros((2, CANDIDATES), np.int32)
        self.coarse = np.zeros((CANDIDATES, 3), np.int32)
        self.order = np.zeros((MMVD_CANDIDATES, 3), np.int32)
        self.costs, self.notes = np.full((2, *MMVD_SHAPE), np.nan)
        self.entered = np.zeros(MMVD_SHAPE, np.int32)

        l0, l1 = ([0, *side] for side in distances)
        self.offset_tables = [[offset_table(d0, d1, table) for d1 in l1] for d0 in l0]  # by each list's ref + 1
        rightward = [[[(a.x, b.x) for (a, b), *_ in steps] for steps in row] for row in self.offset_tables]
        self.lengths = np.array(rightward, np.int32)

        # Only Python has these.
        self.kernels = kernels
        self.state: dict[Any, Any] = {}
        self.text_notes: dict[Candidate, object] = {}
        self.latest_search: Callable[[], Any] = lambda: None  # a weak reference

    def evaluate(self, base: int, step: int, direction: int, ranked: int) -> float:
        raise NotImplementedError("`dsp.search.merge` supplies this method")

    def coarse_list(self) -> list[CoarseEntry]:
        rows, costs = self.coarse, self.coarse_costs
        return [
            CoarseEntry(wide(rows[n, 0]), wide(rows[n, 1]), wide(rows[n, 2]), float(costs[n]))
            for n in range(self.coarse_length)
        ]

    def decided(self, unit: CodingUnit | None) -> Decided | None:
        if unit is None:
            return None
        x, y, width, height = unit.block
        mode = unit.mode
        mmvd = Candidate(mode.base, mode.step, mode.direction) if isinstance(mode, Mmvd) else Candidate(*NO_MMVD)
        return Decided(x, y, width, height, unit.kind, unit.is_skip, unit.cbf != 0, _motion_of(unit), mmvd)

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
        arrays: list[Any] = [self.tried, self.coarse, self.coarse_costs, self.order, self.costs, self.entered]
        arrays.append(self.notes)
        copies = [array.copy() for array in arrays]
        others = self.evaluations, self.state, self.text_notes.copy()
        yield
        for array, before in zip(arrays, copies, strict=True):
            array[...] = before
        self.evaluations, self.state, self.text_notes = others
