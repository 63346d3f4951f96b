"""`MmvdSearch`: all that a strategy sees of one block, and all that it can do.

A strategy only chooses which candidates get a coarse cost. The encoder makes the final choice and writes it,
so no strategy can spoil the stream.

Plain and compiled strategies run these same classes. Compiled, each is only its annotated fields, and a strategy
pays only for what it reads.
"""

import weakref
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.search.stage import Candidate, CoarseEntry, Decided, MergeEntry, Stage, motion_in
from minivvc.jit.lanes import wide
from minivvc.jit.memory import frozen, instances_in, matrix_in
from minivvc.jit.plugins.deferred import compilable
from minivvc.jit.plugins.marks import is_compiled
from minivvc.standard.mmvd import DIRECTIONS, STEPS, UNIT_OFFSETS, Offset, Offsets, OffsetTable
from minivvc.standard.motion import Motion
from minivvc.strategy.view import window

Value = TypeVar("Value")

_motion_in = compilable(motion_in)
_weights = compilable(Motion.weights.fget)  # type: ignore[attr-defined]


class eager_property(cached_property[Value]):
    """A property that plain Python reads at once, so that it still holds after the strategy has returned."""


@cache
def _eager_properties(cls: type) -> list[tuple[str, Any]]:
    return [(name, member.func) for name, member in vars(cls).items() if isinstance(member, eager_property)]


def _read_eagerly(instance: Any) -> None:
    for name, read in _eager_properties(instance.__class__):
        setattr(instance, name, read(instance))


@compilable
@dataclass
class OffsetsOfStep:
    _first: int  # the length in list 0, and in list 1
    _second: int

    def __getitem__(self, direction: int) -> Offsets:
        x, y = UNIT_OFFSETS[direction]
        return Offset(x * self._first, y * self._first), Offset(x * self._second, y * self._second)


@compilable
@dataclass
class OffsetsOfBase:
    """`base.offsets` in compiled code. It works out only the entry that is asked for."""

    _stage: Stage
    _ref0: int
    _ref1: int

    def __getitem__(self, step: int) -> OffsetsOfStep:
        lengths = self._stage.lengths[self._ref0 + 1, self._ref1 + 1, STEPS[step]]
        return OffsetsOfStep(lengths[0], lengths[1])


@compilable
class Base:
    """A merge candidate that MMVD can start from."""

    _stage: Stage
    _index: int

    def __init__(self, stage: Stage, index: int) -> None:
        self._stage, self._index = stage, index
        _read_eagerly(self)

    @eager_property
    def index(self) -> int:
        """Return 0 or 1, its place in the merge list."""
        return self._index

    @eager_property
    def rank(self) -> int:
        """Return its place among the regular candidates by coarse cost; 0 is best."""
        return int(self._stage.ranks[self._index])

    @eager_property
    def cost(self) -> float:
        """Return its own coarse cost. Only a candidate that is near the best is refined by DMVR and BDOF first."""
        return float(self._stage.merge_costs[self._index])

    @eager_property
    def satd(self) -> float:
        """Return the distortion of its `prediction`."""
        return float(self._stage.satds[self._index])

    @eager_property
    def motion(self) -> Motion:
        """Return its vectors, in 1/16 samples."""
        return _motion_in(self._stage.motions[self._index])

    @cached_property
    def prediction(self) -> NDArray[np.int32]:
        """Return its luma prediction, height x width, without any refinement."""
        return matrix_in(self._stage.predictions, self._index, self._stage.block.height, self._stage.block.width)

    @cached_property
    def offsets(self) -> OffsetTable:
        """`offsets[step][direction]` is what that candidate adds to the vectors of list 0 and list 1."""
        l0, l1, _ = self.motion
        if is_compiled():
            return OffsetsOfBase(self._stage, l0.ref, l1.ref)  # type: ignore[return-value]
        return self._stage.offset_tables[l0.ref + 1][l1.ref + 1]

    @property
    def weights(self) -> tuple[int, int]:
        """Return the BCW weights of list 0 and list 1, in eighths. An unused list has 0."""
        return _weights(self.motion)  # type: ignore[no-any-return]

    @property
    def references(self) -> tuple[NDArray[np.int16] | None, NDArray[np.int16] | None]:
        """Return, for each list, the reference's luma at the vector's whole-sample position, with MARGIN all round."""
        l0, l1, _ = self.motion
        return self._window(0) if l0.ref >= 0 else None, self._window(1) if l1.ref >= 0 else None

    def _window(self, which: int) -> NDArray[np.int16]:
        stage, vector = self._stage, self.motion.l1 if which else self.motion.l0
        return window(frozen(stage.pictures), stage.slots[which, vector.ref], stage.block, vector)

    @property
    def _original(self) -> NDArray[np.int32]:
        return matrix_in(self._stage.original, 0, self._stage.block.height, self._stage.block.width)

    @property
    def _lengths(self) -> NDArray[np.int32]:
        return frozen(self._stage.lengths[self.motion.l0.ref + 1, self.motion.l1.ref + 1])

    @staticmethod
    def existing(stage: Stage, index: int) -> "Base":
        """Find the base that Python already has, for a compiled function that returns one."""
        search = stage.latest_search()
        return search._bases[index] if search else Base(stage, index)

    def __repr__(self) -> str:
        return f"Base(index={self.index}, rank={self.rank}, cost={self.cost:.1f}, motion={self.motion})"


@compilable
class MmvdSearch:
    """The MMVD stage of one block. It and its read-only arrays are valid until the strategy returns.

    In plain Python it also has `state`: the strategy's own dict, empty at the start of each intra period.
    """

    _stage: Stage

    def __init__(self, stage: Stage) -> None:
        self._stage, self.state = stage, stage.state
        stage.latest_search = weakref.ref(self)
        _read_eagerly(self)

    @eager_property
    def _bases(self) -> tuple[Base, ...]:
        stage = self._stage
        if is_compiled():
            return instances_in(stage.members, stage.bases, Base)  # type: ignore[no-any-return]
        return (Base(stage, 0), Base(stage, 1)) if stage.bases == 2 else (Base(stage, 0),)

    @eager_property
    def bases(self) -> tuple[Base, ...]:
        """Return the one or two bases. The second is left out when it repeats the first."""
        return self._bases

    @eager_property
    def x(self) -> int:
        """Return the block's left edge. With `y`, `width` and `height`, this places it in luma samples."""
        return self._stage.block.x

    @eager_property
    def y(self) -> int:
        return self._stage.block.y

    @eager_property
    def width(self) -> int:
        return self._stage.block.width

    @eager_property
    def height(self) -> int:
        return self._stage.block.height

    @cached_property
    def original(self) -> NDArray[np.int32]:
        """Return the luma samples to be coded, height x width."""
        return self._bases[0]._original

    def evaluate(self, base: Base, step: int, direction: int) -> float:
        """Predict a candidate, rank it in the coarse list, and return its coarse cost. A repeat is free."""
        return self._cost(base, step, direction, True)

    def measure(self, base: Base, step: int, direction: int) -> float:
        """Do as `evaluate` does, and count it as an evaluation, but keep the candidate out of the coarse list.

        A later `evaluate` of it is free, and ranks it.

        >>> if block.measure(base, 0, Direction.UP) < block.best_cost:
        ...     block.evaluate(base, 0, Direction.UP)
        """
        return self._cost(base, step, direction, False)

    def bits(self, base: Base, step: int, direction: int) -> float:
        """Return the bits that name the candidate."""
        index, step, _ = self._candidate(base, step, direction)
        return float(self._stage.mmvd_bits[index, step])

    def note(self, base: Base, step: int, direction: int, note: Any) -> None:
        """Attach a number to a candidate, or in plain Python a short text, for `minivvc inspect` to show."""
        if is_compiled():
            self._stage.notes[self._candidate(base, step, direction)] = note
        else:
            self._stage.text_notes[Candidate(*self._candidate(base, step, direction))] = note

    @property
    def coarse_list(self) -> list[CoarseEntry]:
        """Return a copy of the coarse list as it is now, best first."""
        return [self._coarse_entry(n) for n in range(self._stage.coarse_length)]

    @property
    def best_cost(self) -> float:
        """Return the cost of the coarse list's first entry."""
        return float(self._stage.coarse_costs[0])

    @property
    def last_cost(self) -> float:
        """Return the cost of the coarse list's last entry, which a candidate must beat to enter."""
        return float(self._stage.coarse_costs[self._stage.coarse_length - 1])

    @property
    def bit_cost(self) -> float:
        """Return sqrt(lambda). A coarse cost is SATD + bit_cost x bits."""
        return self._stage.bit_cost

    @property
    def candidates(self) -> tuple[MergeEntry, ...]:
        """Return all six entries of the merge list, with the coarse costs that they had before the strategy ran."""
        return self._entry(0), self._entry(1), self._entry(2), self._entry(3), self._entry(4), self._entry(5)

    @property
    def parent(self) -> Decided | None:
        """Return the best CU for the block that this one was cut from, left whole.

        It has yet to compete with its parts.
        """
        return self._stage.decided(self._stage.parent)

    @property
    def left(self) -> Decided | None:
        """Return the CU left of the block's first sample, in the partition that is being tried."""
        return self._stage.decided(self._stage.near.left)

    @property
    def above(self) -> Decided | None:
        """Return the CU above the block's first sample, in the partition that is being tried."""
        return self._stage.decided(self._stage.near.above)

    @property
    def picture_number(self) -> int:
        """Return the picture's number in display order, from the start of the clip."""
        return self._stage.picture_number

    @property
    def qp(self) -> int:
        """Return the picture's QP. With adaptive QP a CTU's may differ, and `bit_cost` follows that."""
        return self._stage.qp

    @property
    def temporal_layer(self) -> int:
        return self._stage.temporal_layer

    @property
    def bit_depth(self) -> int:
        return self._stage.bit_depth

    @property
    def watched(self) -> bool:
        """Say whether anything will read a `note`; if not, a strategy in a hurry can spare the call."""
        return self._stage.watched

    def _cost(self, base: Base, step: int, direction: int, ranked: bool) -> float:
        index, step, direction = self._candidate(base, step, direction)
        if is_compiled():
            return self._stage.evaluate(index, step, direction, ranked)
        return self._stage.kernels.evaluate(self._stage, index, step, direction, ranked)

    def _coarse_entry(self, n: int) -> CoarseEntry:
        row = self._stage.coarse[n]
        return CoarseEntry(wide(row[0]), wide(row[1]), wide(row[2]), float(self._stage.coarse_costs[n]))

    def _entry(self, n: int) -> MergeEntry:
        return MergeEntry(Base(self._stage, n).motion, float(self._stage.merge_costs[n]), int(self._stage.ranks[n]))

    def _candidate(self, base: Base, step: int, direction: int) -> tuple[int, int, int]:
        is_ours = base is self._bases[0] or base is self._bases[-1]
        if is_ours and step in STEPS and direction in DIRECTIONS:
            return base._index, int(step), int(direction)
        if is_compiled():
            raise ValueError("a base is not this block's, or a step or a direction is out of range")
        raise ValueError(self._complaint(base, step, direction))

    def _complaint(self, base: object, step: object, direction: object) -> str:
        if not any(base is ours for ours in self._bases):
            return f"the base must be one of this block's `bases`, not {base!r}"
        if step not in STEPS:
            return f"step {step!r} is out of range: steps are 0 to {STEPS[-1]}"
        return f"direction {direction!r} is out of range: use a Direction, 0 to 3"
