"""`MmvdSearch`: all that a strategy sees of one block, and all that it can do.

A strategy only chooses which candidates get a coarse cost. The encoder makes the final choice and writes it,
so no strategy can spoil the stream.
"""

from bisect import insort
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.mmvd import DIRECTIONS, STEPS, Offsets, OffsetTable, moved
from minivvc.standard.motion import Motion
from minivvc.standard.unit import Block
from minivvc.strategy.view import Arrays, Handle, window

# Inside the encoder a candidate is a number: MMVD's are 32 base + 4 step + direction, and the regular merge
# candidates count from -8, so that they win ties.
Entry = tuple[float, int]  # of the coarse list: the cost, and the candidate
FIRST_MERGE = -8
_NUMBERS: dict[tuple[int, int], int] = {
    (step, direction): 4 * step + direction for step in STEPS for direction in DIRECTIONS
}


def split_number(number: int) -> tuple[int, int, int]:
    """An MMVD candidate's base, step and direction."""
    return number >> 5, number >> 2 & 7, number & 3


@dataclass(slots=True)
class Host:
    """What the encoder lends for the blocks of one size in one picture. Not public."""

    qp: int
    temporal_layer: int
    bit_depth: int
    bit_cost: float
    original: NDArray[np.int32]
    predictions: Sequence[NDArray[np.int32]]  # of the merge candidates
    satd: Callable[[Block, Motion, Offsets], int]
    arrays: Arrays
    offset_tables: Sequence[Sequence[OffsetTable]]  # by each list's ref + 1
    merge_bits: Sequence[float]
    bits: Sequence[Sequence[float]]  # of MMVD, by base and step
    watched: bool


class Base:
    """A merge candidate that MMVD can start from.

    index: 0 or 1, its place in the merge list.
    rank: its place among the regular candidates by coarse cost; 0 is best.
    cost: its own coarse cost, of which `satd` is the distortion.
    motion: its vectors, in 1/16 samples.
    offsets: `offsets[step][direction]` is what that candidate adds to the vectors of list 0 and list 1.
    prediction: its luma prediction, height x width.
    handle: an opaque value for a compiled function to open with `view_of`.
    """

    __slots__ = ("_motion", "_offsets", "cost", "handle", "index", "motion", "offsets", "prediction", "rank", "satd")

    def __init__(self, host: Host, block: Block, index: int, rank: int, cost: float, motion: Motion) -> None:
        self.index, self.rank, self.cost, self.prediction = index, rank, cost, host.predictions[index]
        self.satd = cost - host.bit_cost * host.merge_bits[index]
        self.handle: Handle = host.arrays, block, motion, index
        # The encoder reads the private copies, which a stray assignment cannot reach.
        self._motion = self.motion = motion
        self._offsets = self.offsets = host.offset_tables[motion.l0.ref + 1][motion.l1.ref + 1]

    @property
    def weights(self) -> tuple[int, int]:
        """The BCW weights of list 0 and list 1, in eighths. An unused list has 0."""
        return self._motion.weights

    @property
    def references(self) -> tuple[NDArray[np.int16] | None, NDArray[np.int16] | None]:
        """For each list, the reference's luma at the vector's whole-sample position, with MARGIN all round."""
        arrays, block, (l0, l1, _), _ = self.handle
        return window(arrays, block, 0, l0) if l0.ref >= 0 else None, window(
            arrays, block, 1, l1
        ) if l1.ref >= 0 else None

    def __repr__(self) -> str:
        return f"Base(index={self.index}, rank={self.rank}, cost={self.cost:.1f}, motion={self.motion})"


class MmvdSearch:
    """The MMVD stage of one block. Its arrays are read-only, and valid until the strategy returns.

    bases: one or two; the second is left out when it repeats the first.
    original: the luma samples to be coded, height x width.
    state: the strategy's own, empty at the start of each intra period.
    watched: whether anything will read a `note`; if not, a strategy in a hurry can spare the call.
    """

    __slots__ = (
        "_bases",
        "_block",
        "_coarse",
        "_costs",
        "_host",
        "_notes",
        "_regular",
        "bases",
        "original",
        "state",
        "watched",
    )

    def __init__(
        self, host: Host, block: Block, bases: tuple[Base, ...], coarse: list[Entry], state: dict[Any, Any]
    ) -> None:
        self._host, self._block, self._bases, self._regular = host, block, bases, coarse
        self._coarse = coarse.copy()
        self._costs: dict[int, float] = {}
        self._notes: dict[int, object] = {}
        self.bases, self.original, self.state, self.watched = bases, host.original, state, host.watched

    def evaluate(self, base: Base, step: int, direction: int) -> float:
        """Predict a candidate, rank it in the coarse list, and return its coarse cost. A repeat is free."""
        number = self._number(base, step, direction)
        cost = self._costs.get(number)
        if cost is None:
            host, coarse, step = self._host, self._coarse, number >> 2 & 7
            satd = host.satd(self._block, base._motion, base._offsets[step][number & 3])
            cost = self._costs[number] = satd + host.bit_cost * host.bits[number >> 5][step]
            if cost < coarse[-1][0]:
                coarse.pop()
                insort(coarse, (cost, number))
        return cost

    def bits(self, base: Base, step: int, direction: int) -> float:
        """The bits that name the candidate."""
        number = self._number(base, step, direction)
        return self._host.bits[number >> 5][number >> 2 & 7]

    def note(self, base: Base, step: int, direction: int, note: object) -> None:
        """Attach a short text or a number to a candidate, for `minivvc inspect` to show."""
        self._notes[self._number(base, step, direction)] = note

    @property
    def best_cost(self) -> float:
        """The cost of the coarse list's first entry."""
        return self._coarse[0][0]

    @property
    def last_cost(self) -> float:
        """The cost of the coarse list's last entry, which a candidate must beat to enter."""
        return self._coarse[-1][0]

    @property
    def bit_cost(self) -> float:
        """sqrt(lambda): a coarse cost is SATD + bit_cost x bits."""
        return self._host.bit_cost

    @property
    def x(self) -> int:
        return self._block.x

    @property
    def y(self) -> int:
        return self._block.y

    @property
    def width(self) -> int:
        return self._block.size

    @property
    def height(self) -> int:
        return self._block.size

    @property
    def qp(self) -> int:
        """The picture's QP, after the cascade."""
        return self._host.qp

    @property
    def temporal_layer(self) -> int:
        return self._host.temporal_layer

    @property
    def bit_depth(self) -> int:
        return self._host.bit_depth

    def _number(self, base: Base, step: int, direction: int) -> int:
        try:
            return 32 * self._bases.index(base) + _NUMBERS[step, direction]
        except (ValueError, KeyError, TypeError):
            if not any(base is ours for ours in self._bases):
                raise ValueError(f"the base must be one of this block's `bases`, not {base!r}") from None
            if str(step) not in map(str, STEPS) or isinstance(step, str):
                raise ValueError(f"step {step!r} is out of range: steps are 0 to {STEPS[-1]}") from None
            raise ValueError(f"direction {direction!r} is out of range: use a Direction, 0 to 3") from None


def restarted(search: MmvdSearch, state: dict[Any, Any]) -> MmvdSearch:
    """The same block as it was before any strategy ran. Not public."""
    return MmvdSearch(search._host, search._block, search._bases, search._regular, state)


def outcome(search: MmvdSearch) -> tuple[list[Entry], dict[int, float], dict[int, object]]:
    """The coarse list, and by candidate number the evaluated costs and the notes. Not public."""
    return search._coarse, search._costs, search._notes


def motion_of(search: MmvdSearch, number: int) -> Motion | None:
    """An MMVD candidate's motion, unless it is out of range. Not public."""
    base, step, direction = split_number(number)
    return moved(search._bases[base]._motion, search._bases[base]._offsets[step][direction])


def evaluate_all(search: MmvdSearch) -> None:
    """The exhaustive search that the audit and the inspector take as the truth. Not public."""
    for base in search.bases:
        for step, direction in _NUMBERS:
            search.evaluate(base, step, direction)
