"""`base.offsets[step][direction]` in compiled code. It works out only the entry that is asked for."""

from dataclasses import dataclass

from minivvc.dsp.search.stage import Stage
from minivvc.jit.plugins.deferred import compilable
from minivvc.standard.mmvd import STEPS, UNIT_OFFSETS, Offset, Offsets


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
    _stage: Stage
    _ref0: int
    _ref1: int

    def __getitem__(self, step: int) -> OffsetsOfStep:
        lengths = self._stage.lengths[self._ref0 + 1, self._ref1 + 1, STEPS[step]]
        return OffsetsOfStep(lengths[0], lengths[1])
