"""`MmvdSearch` and `Base` as compiled code has them: an address, and properties that read the stage's record.

Nothing is gathered in advance, so a strategy pays only for what it reads. `search.py` says what each name means.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from minivvc.jit.memory import array_at, call_at, frozen, record_at
from minivvc.jit.plugins.deferred import compilable
from minivvc.standard.mmvd import DIRECTIONS, STEPS, UNIT_OFFSETS, Offset
from minivvc.standard.motion import BCW_WEIGHTS, MAX_REFERENCES
from minivvc.standard.unit import FACTS, MIN_SIZE, Block
from minivvc.strategy.context import MergeEntry, decided, motion_at
from minivvc.strategy.search import Base, MmvdSearch
from minivvc.strategy.stage import STAGE, CoarseEntry
from minivvc.strategy.view import window

_MEMBERS = STAGE.fields["members"][1]  # type: ignore[index]


def _field(name: str) -> Any:
    """A property that is the record's field of that name."""
    offset, kind = STAGE.fields[name][1], STAGE.fields[name][0].type  # type: ignore[index]
    return property(lambda self: array_at(self._address + offset, (1,), kind)[0])


@compilable
@dataclass
class OffsetsOfStep:
    _first: int  # the length in list 0, and in list 1
    _second: int

    def __getitem__(self, direction: int) -> Any:
        x, y = UNIT_OFFSETS[direction]
        return Offset(x * self._first, y * self._first), Offset(x * self._second, y * self._second)


@compilable
@dataclass
class OffsetsOfBase:
    _address: int
    _index: int

    def __getitem__(self, step: int) -> Any:
        lengths = CompiledBase(self._address, self._index)._lengths[STEPS[step]]
        return OffsetsOfStep(lengths[0], lengths[1])


@compilable(stand_ins=(Base,))
@dataclass
class CompiledBase:
    _address: int
    _index: int

    index = property(lambda self: self._index)
    rank = property(lambda self: record_at(self._address, STAGE).ranks[self._index])
    cost = property(lambda self: record_at(self._address, STAGE).merge_costs[self._index])
    satd = property(lambda self: record_at(self._address, STAGE).satds[self._index])
    motion = _motion = property(lambda self: motion_at(record_at(self._address, STAGE).motions[self._index], 0))
    offsets = property(lambda self: OffsetsOfBase(self._address, self._index))
    handle = property(lambda self: self)
    _original = property(lambda self: CompiledSearch(self._address).original)

    @property
    def weights(self) -> Any:
        l0, l1, bcw = self.motion
        weight = 0 if l1.ref < 0 else 8 if l0.ref < 0 else BCW_WEIGHTS[bcw]
        return 8 - weight, weight

    @property
    def prediction(self) -> Any:
        stage = record_at(self._address, STAGE)
        start = stage.predictions_at + 4 * self._index * stage.height * stage.width
        return frozen(array_at(start, (stage.height, stage.width), np.int32))

    _prediction = prediction

    @property
    def references(self) -> Any:
        l0, l1, _ = self.motion
        return self._window(0) if l0.ref >= 0 else None, self._window(1) if l1.ref >= 0 else None

    @property
    def _lengths(self) -> Any:
        l0, l1, _ = self.motion
        return frozen(record_at(self._address, STAGE).offsets[l0.ref + 1, l1.ref + 1])

    def _window(self, which: int) -> Any:
        stage, vector = record_at(self._address, STAGE), self.motion.l1 if which else self.motion.l0
        count, planes, rows, columns = stage.pictures_shape
        pictures = frozen(array_at(stage.pictures_at, (count, planes, rows, columns), np.int16))
        slot = array_at(stage.slots_at, (2, MAX_REFERENCES), np.int32)[which, vector.ref]
        return window(pictures, slot, Block(stage.x, stage.y, stage.width, stage.height), vector)


@compilable(stand_ins=(MmvdSearch,))
@dataclass
class CompiledSearch:
    _address: int

    x, y, width, height = map(_field, ("x", "y", "width", "height"))
    picture_number, qp, temporal_layer = map(_field, ("picture_number", "qp", "temporal_layer"))
    bit_depth, bit_cost, watched = map(_field, ("bit_depth", "bit_cost", "watched"))
    best_cost = property(lambda self: record_at(self._address, STAGE).coarse_costs[0])
    parent = property(lambda self: decided(record_at(self._address, STAGE).parent, self.x, self.y))
    left = property(lambda self: self._decided_at(self.x - 1, self.y))
    above = property(lambda self: self._decided_at(self.x, self.y - 1))

    @property
    def bases(self) -> Any:
        return frozen(array_at(self._address + _MEMBERS, (record_at(self._address, STAGE).bases,), CompiledBase))

    @property
    def coarse_list(self) -> Any:
        stage = record_at(self._address, STAGE)
        rows, costs = stage.coarse, stage.coarse_costs
        return [CoarseEntry(rows[n, 0], rows[n, 1], rows[n, 2], costs[n]) for n in range(stage.coarse_length)]

    @property
    def last_cost(self) -> Any:
        stage = record_at(self._address, STAGE)
        return stage.coarse_costs[stage.coarse_length - 1]

    @property
    def original(self) -> Any:
        stage = record_at(self._address, STAGE)
        return frozen(array_at(stage.original_at, (stage.height, stage.width), np.int32))

    @property
    def candidates(self) -> Any:
        return self._entry(0), self._entry(1), self._entry(2), self._entry(3), self._entry(4), self._entry(5)

    def evaluate(self, base: Any, step: int, direction: int) -> float:
        self._check(base, step, direction)
        return call_at(record_at(self._address, STAGE).evaluate_at, self._address, base._index, step, direction, 1)

    def measure(self, base: Any, step: int, direction: int) -> float:
        self._check(base, step, direction)
        return call_at(record_at(self._address, STAGE).evaluate_at, self._address, base._index, step, direction, 0)

    def bits(self, base: Any, step: int, direction: int) -> Any:
        self._check(base, step, direction)
        return record_at(self._address, STAGE).mmvd_bits[base._index, step]

    def note(self, base: Any, step: int, direction: int, note: float) -> None:
        self._check(base, step, direction)
        record_at(self._address, STAGE).notes[base._index, step, direction] = note

    def _check(self, base: Any, step: int, direction: int) -> None:
        if base._address != self._address or not 0 <= base._index < record_at(self._address, STAGE).bases:
            raise ValueError("the base must be one of this block's `bases`")
        if step < 0 or step >= STEPS.stop:
            raise ValueError("the step is out of range: steps are 0 to 7")
        if direction < 0 or direction >= len(DIRECTIONS):
            raise ValueError("the direction is out of range: use a Direction, 0 to 3")

    def _entry(self, index: int) -> MergeEntry:
        stage = record_at(self._address, STAGE)
        return MergeEntry(motion_at(stage.motions[index], 0), stage.merge_costs[index], stage.ranks[index])

    def _decided_at(self, x: int, y: int) -> Any:
        stage = record_at(self._address, STAGE)
        cells = array_at(stage.cells_at, (stage.cells_shape[0], stage.cells_shape[1], FACTS), np.int32)
        return decided(cells[y // MIN_SIZE, x // MIN_SIZE], x, y)
