"""`MmvdSearch`: all that a strategy sees of one block, and all that it can do.

A strategy only chooses which candidates get a coarse cost. The encoder makes the final choice and writes it,
so no strategy can spoil the stream.
"""

import numpy as np
from numpy.typing import NDArray

from minivvc.jit.memory import frozen
from minivvc.standard.mmvd import DIRECTIONS, STEPS
from minivvc.standard.motion import Motion
from minivvc.standard.unit import MIN_SIZE
from minivvc.strategy.context import Decided, MergeEntry, decided
from minivvc.strategy.stage import Candidate, CoarseEntry, Stage
from minivvc.strategy.view import Handle, window

_PLACES = {(step, int(direction)): (step, int(direction)) for step in STEPS for direction in DIRECTIONS}


class Base:
    """A merge candidate that MMVD can start from.

    index: 0 or 1, its place in the merge list.
    rank: its place among the regular candidates by coarse cost; 0 is best.
    cost: its own coarse cost, after any refinement by DMVR and BDOF.
    motion: its vectors, in 1/16 samples.
    prediction, satd: its luma prediction, height x width, and the distortion of that. Neither is refined.
    offsets: `offsets[step][direction]` is what that candidate adds to the vectors of list 0 and list 1.
    """

    __slots__ = (
        *("cost", "index", "motion", "offsets", "prediction", "rank", "satd"),
        *("_address", "_index", "_motion", "_prediction", "_stage"),
    )

    def __init__(self, stage: Stage, index: int, motion: Motion, prediction: NDArray[np.int32]) -> None:
        views = stage.views
        self.rank: int = views["ranks"].item(index)
        self.cost: float = views["merge_costs"].item(index)
        self.satd: float = views["satds"].item(index)
        self.offsets = stage.offset_tables[motion.l0.ref + 1][motion.l1.ref + 1]
        self._stage, self._address = stage, stage.address
        # The encoder reads the private copies, which a stray assignment cannot reach.
        self.index = self._index = index
        self.motion = self._motion = motion
        self.prediction = self._prediction = prediction

    @property
    def handle(self) -> Handle:
        """For `view_of`, which also takes the base itself."""
        return self

    @property
    def weights(self) -> tuple[int, int]:
        """The BCW weights of list 0 and list 1, in eighths. An unused list has 0."""
        return self._motion.weights

    @property
    def references(self) -> tuple[NDArray[np.int16] | None, NDArray[np.int16] | None]:
        """For each list, the reference's luma at the vector's whole-sample position, with MARGIN all round."""
        l0, l1, _ = self._motion
        return self._window(0) if l0.ref >= 0 else None, self._window(1) if l1.ref >= 0 else None

    def _window(self, which: int) -> NDArray[np.int16]:
        (pictures, slots, *_), vector = self._stage.arrays, self._motion.vector(which)
        return window(frozen(pictures), slots[which, vector.ref], self._stage.block, vector)

    @property
    def _original(self) -> NDArray[np.int32]:
        return self._stage.samples(*self._stage.block[2:])[0]

    @property
    def _lengths(self) -> NDArray[np.int32]:
        return frozen(self._stage.views["offsets"][self._motion.l0.ref + 1, self._motion.l1.ref + 1])

    def __repr__(self) -> str:
        return f"Base(index={self.index}, rank={self.rank}, cost={self.cost:.1f}, motion={self.motion})"


class MmvdSearch:
    """The MMVD stage of one block. It and its read-only arrays are valid until the strategy returns.

    bases: one or two; the second is left out when it repeats the first.
    x, y, width, height: the block, in luma samples.
    original: the luma samples to be coded, height x width.
    state: the strategy's own, empty at the start of each intra period.
    """

    __slots__ = (
        *("bases", "height", "original", "state", "width", "x", "y"),
        *("_address", "_bases", "_evaluate", "_stage"),
    )

    def __init__(self, stage: Stage) -> None:
        self._stage, self._address, self._evaluate = stage, stage.address, stage.kernels.evaluate
        self.x, self.y, self.width, self.height = stage.block
        self.original, *predictions = stage.samples(self.width, self.height)
        first, second = stage.merge_list[0][0], stage.merge_list[1][0]
        bases: tuple[Base, ...] = (Base(stage, 0, first, predictions[0]),)
        if second != first:
            bases += (Base(stage, 1, second, predictions[1]),)
        self.bases = self._bases = bases
        self.state = stage.state

    def evaluate(self, base: Base, step: int, direction: int) -> float:
        """Predict a candidate, rank it in the coarse list, and return its coarse cost. A repeat is free."""
        return self._evaluate(self._address, *self._candidate(base, step, direction), True)

    def measure(self, base: Base, step: int, direction: int) -> float:
        """As `evaluate`, and counted as one, but the candidate stays out of the coarse list.

        A later `evaluate` of it is free, and ranks it.

        >>> if block.measure(base, 0, Direction.UP) < block.best_cost:
        ...     block.evaluate(base, 0, Direction.UP)
        """
        return self._evaluate(self._address, *self._candidate(base, step, direction), False)

    def bits(self, base: Base, step: int, direction: int) -> float:
        """The bits that name the candidate."""
        return float(self._stage.views["mmvd_bits"].item(self._candidate(base, step, direction)[:2]))

    def note(self, base: Base, step: int, direction: int, note: object) -> None:
        """Attach a short text or a number to a candidate, for `minivvc inspect` to show."""
        self._stage.text_notes[Candidate(*self._candidate(base, step, direction))] = note

    @property
    def coarse_list(self) -> list[CoarseEntry]:
        """A copy of the coarse list as it is now, best first."""
        return self._stage.coarse_list()

    @property
    def best_cost(self) -> float:
        """The cost of the coarse list's first entry."""
        return self._stage.coarse_costs.item(0)  # type: ignore[no-any-return]

    @property
    def last_cost(self) -> float:
        """The cost of the coarse list's last entry, which a candidate must beat to enter."""
        return self._stage.coarse_costs.item(self._stage.coarse_length.item() - 1)  # type: ignore[no-any-return]

    @property
    def bit_cost(self) -> float:
        """sqrt(lambda): a coarse cost is SATD + bit_cost x bits."""
        return float(self._stage.views["bit_cost"])

    @property
    def candidates(self) -> tuple[MergeEntry, ...]:
        """All six entries of the merge list, with the coarse costs that they had before the strategy ran."""
        costs, ranks = self._stage.views["merge_costs"].tolist(), self._stage.views["ranks"].tolist()
        return tuple(map(MergeEntry, [motion for motion, _ in self._stage.merge_list], costs, ranks))

    @property
    def parent(self) -> Decided | None:
        """The best CU for the block that this one was cut from, left whole. It has yet to compete with its parts."""
        return decided(self._stage.views["parent"].tolist(), *self._stage.block[:2])

    @property
    def left(self) -> Decided | None:
        """The CU left of the block's first sample, in the partition that is being tried."""
        return self._decided_at(self._stage.block.x - 1, self._stage.block.y)

    @property
    def above(self) -> Decided | None:
        """The CU above the block's first sample, in the partition that is being tried."""
        return self._decided_at(self._stage.block.x, self._stage.block.y - 1)

    @property
    def picture_number(self) -> int:
        """In display order, from the start of the clip."""
        return int(self._stage.views["picture_number"])

    @property
    def qp(self) -> int:
        """The picture's QP. With adaptive QP a CTU's may differ, and `bit_cost` follows that."""
        return int(self._stage.views["qp"])

    @property
    def temporal_layer(self) -> int:
        return int(self._stage.views["temporal_layer"])

    @property
    def bit_depth(self) -> int:
        return int(self._stage.views["bit_depth"])

    @property
    def watched(self) -> bool:
        """Whether anything will read a `note`; if not, a strategy in a hurry can spare the call."""
        return bool(self._stage.views["watched"])

    def _decided_at(self, x: int, y: int) -> Decided | None:
        return decided(self._stage.arrays.cells[y // MIN_SIZE, x // MIN_SIZE].tolist(), x, y)

    def _candidate(self, base: Base, step: int, direction: int) -> tuple[int, int, int]:
        try:
            return self._bases.index(base), *_PLACES[step, direction]
        except (ValueError, KeyError, TypeError):
            if not any(base is ours for ours in self._bases):
                raise ValueError(f"the base must be one of this block's `bases`, not {base!r}") from None
            if str(step) not in map(str, STEPS) or isinstance(step, str):
                raise ValueError(f"step {step!r} is out of range: steps are 0 to {STEPS[-1]}") from None
            raise ValueError(f"direction {direction!r} is out of range: use a Direction, 0 to 3") from None
