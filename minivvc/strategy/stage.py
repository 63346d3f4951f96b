"""The MMVD stage's memory: one record that the merge pass fills in, and that a strategy reads and adds to.

Python and compiled code share it, so a strategy of either kind sees the same facts and runs the same machine
code for an evaluation, and a compiled one can be handed a whole block as one address. Not public.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.jit.memory import frozen
from minivvc.standard.merge import CANDIDATES, MergeCandidate
from minivvc.standard.mmvd import BASES, DIRECTIONS, STEPS, offset_table
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.unit import FACTS, Block

MMVD_SHAPE = (BASES, len(STEPS), len(DIRECTIONS))
MMVD_CANDIDATES = BASES * len(STEPS) * len(DIRECTIONS)
REGULAR = -1  # the step and direction of a regular merge candidate

# fmt: off
STAGE = np.dtype([
    # Addresses: of the `evaluate` kernel, and of the arrays that `Stage` is given.
    ("evaluate_at", "i8"), ("pictures_at", "i8"), ("slots_at", "i8"), ("cells_at", "i8"),
    ("original_at", "i8"), ("predictions_at", "i8"), ("pictures_shape", "i8", 4), ("cells_shape", "i8", 3),
    # The picture.
    ("picture_number", "i8"), ("qp", "i8"), ("temporal_layer", "i8"), ("bit_depth", "i8"),
    ("bit_cost", "f8"), ("watched", "?"), ("coarse_limit", "i8"),
    # By list 0's ref + 1, list 1's ref + 1, step and list: the x of the rightward offset.
    ("offsets", "i4", (MAX_REFERENCES + 1, MAX_REFERENCES + 1, len(STEPS), 2)),
    ("tried", "i8", len(STEPS)),  # evaluations so far, by step
    # The CTU: the bits that name each candidate.
    ("merge_bits", "f8", CANDIDATES), ("mmvd_bits", "f8", MMVD_SHAPE[:2]),
    # The block, and its merge list. A repeat has the rank -1. `ranking` has the others, best first.
    ("x", "i8"), ("y", "i8"), ("width", "i8"), ("height", "i8"), ("bases", "i8"), ("parent", "i4", FACTS),
    ("motions", "i4", (CANDIDATES, 7)), ("merge_costs", "f8", CANDIDATES), ("satds", "f8", CANDIDATES),
    ("ranks", "i8", CANDIDATES), ("ranking", "i8", CANDIDATES),
    # The search: the coarse list, and the candidates that were evaluated, in order. A cost is NaN until then.
    ("coarse_length", "i8"), ("coarse_costs", "f8", CANDIDATES), ("coarse", "i8", (CANDIDATES, 3)),
    ("evaluations", "i8"), ("evaluated", "i8", (MMVD_CANDIDATES, 3)), ("costs", "f8", MMVD_SHAPE),
    ("notes", "f8", MMVD_SHAPE),
    ("members", "i8", (CANDIDATES, 2)),  # (this record's address, n): what compiled code takes for candidate n
], align=True)
# fmt: on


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


class Arrays(NamedTuple):
    """What the encoder lends to the stage."""

    pictures: NDArray[np.int16]  # as in `References`
    slots: NDArray[np.int32]
    cells: NDArray[np.int32]  # as in `deblock`
    original: NDArray[np.int32]  # flat: its first height x width samples are the block's luma
    predictions: NDArray[np.int32]  # flat likewise, for one merge candidate after another


class Kernels(NamedTuple):
    """What the encoder does for a strategy. Each takes the record's address."""

    evaluate: Callable[[int, int, int, int, int], float]
    restart: Callable[[int], None]
    evaluate_address: int


class Stage:
    """Owns the record for one picture, and gives Python quick views of it."""

    def __init__(self, arrays: Arrays, kernels: Kernels, distances: tuple[list[int], ...], table: int) -> None:
        self.arrays, self.kernels, records = arrays, kernels, np.zeros(1, STAGE)
        self.address: int = records.ctypes.data
        # For plain strategies, the encoder also leaves these as the Python objects that it has anyway.
        self.block: Block
        self.merge_list: list[MergeCandidate]
        self.state: dict[Any, Any] = {}
        self.record: Any = records[0]
        self._bytes = records.view(np.uint8)
        self.views: dict[str, NDArray[Any]] = {name: records[name][0, ...] for name in STAGE.names or ()}
        self.coarse_costs, self.coarse_length = self.views["coarse_costs"], self.views["coarse_length"]
        self.views["notes"][:] = np.nan
        self.text_notes: dict[Candidate, object] = {}
        self._samples: dict[tuple[int, int], list[NDArray[np.int32]]] = {}

        self.set(**{f"{name}_at": array.ctypes.data for name, array in arrays._asdict().items()})
        self.set(
            evaluate_at=kernels.evaluate_address, pictures_shape=arrays.pictures.shape, cells_shape=arrays.cells.shape
        )
        self.set(members=[(self.address, n) for n in range(CANDIDATES)])
        l0, l1 = ([0, *side] for side in distances)
        self.offset_tables = [[offset_table(d0, d1, table) for d1 in l1] for d0 in l0]  # by each list's ref + 1
        rightward = [[[(a.x, b.x) for (a, b), *_ in steps] for steps in row] for row in self.offset_tables]
        self.views["offsets"][: len(l0), : len(l1)] = rightward

    def set(self, **fields: Any) -> None:
        for name, value in fields.items():
            self.views[name][...] = value

    def samples(self, width: int, height: int) -> list[NDArray[np.int32]]:
        """The block's luma, then the prediction of each base."""
        if (width, height) not in self._samples:
            original, predictions = frozen(self.arrays.original), frozen(self.arrays.predictions)
            self._samples[width, height] = [
                original[: height * width].reshape(height, width),
                *predictions[: BASES * height * width].reshape(BASES, height, width),
            ]
        return self._samples[width, height]

    def coarse_list(self) -> list[CoarseEntry]:
        costs, entries = self.coarse_costs[: self.coarse_length].tolist(), self.views["coarse"].tolist()
        return [CoarseEntry._make((*entry, cost)) for cost, entry in zip(costs, entries, strict=False)]

    def evaluated(self) -> dict[Candidate, float]:
        """The cost of each candidate that was evaluated, in order."""
        order = map(Candidate._make, self.views["evaluated"][: self.record["evaluations"]].tolist())
        return {candidate: float(self.views["costs"][candidate]) for candidate in order}

    def take_notes(self) -> dict[Candidate, object]:
        """The notes that have been left since the last call."""
        numbers, texts, self.text_notes = self.views["notes"], self.text_notes, {}
        notes = {Candidate(*at): float(numbers[*at]) for at in np.argwhere(~np.isnan(numbers)).tolist()}
        numbers[:] = np.nan
        return {**notes, **texts}

    def restart(self) -> None:
        """Back to the block as it was before any strategy ran."""
        self.kernels.restart(self.address)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Whatever is searched meanwhile leaves no trace."""
        before, state = self._bytes.copy(), self.state
        yield
        self._bytes[:], self.state = before, state
