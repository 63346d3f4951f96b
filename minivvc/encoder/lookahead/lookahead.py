"""The lookahead: study the source frames a GOP or two before they are coded, and plan each picture from them.

It sees no coded picture, so it can run ahead of any number of encoders, and they all get the same parameters.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import takewhile
from math import inf, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import Frame
from minivvc.dsp.search.hierarchical import TILE
from minivvc.encoder.cascade import cascade_qp
from minivvc.encoder.config import Config
from minivvc.encoder.gop import Plan
from minivvc.encoder.lookahead import mctf
from minivvc.encoder.lookahead.adaptive_qp import Dependence, Propagation, dependence_of
from minivvc.encoder.lookahead.buffer import LookaheadBuffer
from minivvc.encoder.lookahead.motion import NO_FIELD, MotionField, by_way_of
from minivvc.encoder.lookahead.scene_cuts import Scenes
from minivvc.encoder.lookahead.structure import plan_groups
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE

OVERHEAD = 0.1  # what a picture costs even without a residual, in the units of `Dependence.rate`
GOPS_AHEAD = 2  # that are studied before the first of them gets its QPs

# For the compressibility:
RECENT = 65  # the pictures that the estimate is taken over
FEWEST = 8  # a stream's first picture is intra, so it counts as one among at least so many
LIMITS = (-3.3, 2.75)  # of the result; early termination was fitted to no streams beyond these
HYSTERESIS = 1.1  # a smaller change is ignored, so that a still scene is coded alike in each intra period


class PictureParameters(NamedTuple):
    """All that is settled about a picture before it is searched."""

    plan: Plan
    source: Frame
    frame: Frame  # the samples to be coded, which MCTF may have filtered
    qps: NDArray[np.int64]  # by CTU
    fields: dict[int, MotionField]  # its motion into the nearest reference of each list, by number
    difficulty: float  # it grows with the bits that it is likely to take
    compressibility: float  # of the stream around it

    def starts(self) -> NDArray[np.int32]:
        """See `Estimation.starts`. For a reference that was not studied, the motion into the nearest is stretched."""
        tiles = [-(-side // TILE) for side in self.frame.y.shape]
        own = self.plan.number
        starts = np.zeros((2, MAX_REFERENCES, *tiles, 2), np.int32)
        for which, side in enumerate(self.plan.references):
            for ref, number in enumerate(side):
                known = number if number in self.fields else side[0]
                starts[which, ref] = self.fields[known] * (own - number) // (own - known)
        return starts.reshape(-1, *tiles, 2).repeat(TILE // MIN_SIZE, 1).repeat(TILE // MIN_SIZE, 2)


def look_ahead(frames: Iterable[Frame], config: Config) -> Iterator[PictureParameters]:
    """Yield the parameters of each picture, in coding order."""
    return Lookahead(iter(frames), config).pictures()


class Lookahead:
    def __init__(self, frames: Iterator[Frame], config: Config) -> None:
        self._config = config
        self._buffer = LookaheadBuffer(frames, config.options.bit_depth)
        self._scenes = Scenes(self._buffer, watching=config.tools["scenes"])
        self._propagation = Propagation(config)
        self._waiting: deque[list[Plan]] = deque()  # GOPs that are studied, and wait to see what leans on them
        self._fields: dict[int, dict[int, MotionField]] = {}  # of their pictures, by number and then by reference
        self._dependences: dict[int, Dependence] = {}
        self._compressibility = Compressibility(config)

    def pictures(self) -> Iterator[PictureParameters]:
        horizon = GOPS_AHEAD * self._config.gop if self._config.tools["aqp"] else 0
        for group in plan_groups(self._buffer, self._scenes, self._config):
            self._waiting.append(group)
            for plan in reversed(group):
                self._study(plan)
            while self._waiting and sum(map(len, self._waiting)) >= horizon:
                yield from self._settle()
        while self._waiting:
            yield from self._settle()

    def _study(self, plan: Plan) -> None:
        """Follow a picture's motion. The pictures between it and its references have had their turn."""
        picture = self._buffer.source(plan.number)
        references = {side[0]: self._buffer.source(side[0]) for side in plan.references if side}
        self._fields[plan.number] = fields = {
            number: picture.motion_into(other, hint=self._hint(plan.number, number))
            for number, other in references.items()
        }
        self._dependences[plan.number] = dependence = dependence_of(picture, references, fields)
        self._compressibility.add(dependence)

    def _hint(self, number: int, reference: int) -> MotionField:
        """Guess the motion into a distant reference, as two shorter motions by way of the picture between."""
        for fields in self._fields.values():
            if number in fields and reference in fields:
                return by_way_of(fields[number], fields[reference])
        return NO_FIELD

    def _settle(self) -> Iterator[PictureParameters]:
        """Yield the parameters of the first GOP that is waiting."""
        if self._config.tools["aqp"]:
            self._weigh()
        group = self._waiting.popleft()
        self._buffer.dismiss_pyramids()  # the search needs the room
        for plan in group:
            source = self._buffer.frame(plan.number)
            qps = self._qps(plan, source)
            difficulty = self._dependences.pop(plan.number).rate(qps.mean(), self._config.options.bit_depth) + OVERHEAD
            frame, fields = self._filtered(plan, source), self._fields.pop(plan.number)
            yield PictureParameters(plan, source, frame, qps, fields, difficulty, self._compressibility.estimate())
        needed = group[0].number - mctf.LONGEST_REACH
        self._buffer.dismiss_before(needed)
        self._scenes.dismiss_before(needed)

    def _weigh(self) -> None:
        """Propagate the costs through the waiting GOPs, as far as the next scene cut."""
        first, *later = self._waiting
        groups = [first, *takewhile(lambda group: not self._scenes.starts_at(group[0].number), later)]
        pictures = {plan.number: self._dependences[plan.number] for group in groups for plan in group}
        self._propagation.weigh(pictures, self._gops_to_come(groups[-1][0]))

    def _gops_to_come(self, key: Plan) -> float:
        """Return how many GOPs could build on a key picture, before the next intra picture."""
        if self._scenes.ends_at(key.number):
            return 0
        start = key.number if key.header.is_intra else key.period
        last = start + self._config.options.period - max(self._config.idr_gop, 1)
        return max(last - key.number, 0) / self._config.gop

    def _qps(self, plan: Plan, frame: Frame) -> NDArray[np.int64]:
        number = plan.number
        if self._config.tools["aqp"]:
            return self._propagation.qps(number, self._dependences[number], self._scenes.starts_at(number))
        ctus = [-(-side // CTU_SIZE) for side in frame.y.shape]
        return np.full(ctus, cascade_qp(plan, self._config.options))

    def _filtered(self, plan: Plan, frame: Frame) -> Frame:
        setting = mctf.setting_for(plan, self._config.effort.filtered_beyond) if self._config.tools["mctf"] else None
        if setting is None:
            return frame
        neighbours = map(self._buffer.frame, self._scenes.around(plan.number, setting.reach))
        return mctf.filtered(frame, neighbours, setting.strength, self._config)


class Compressibility:
    """How few bits a stream has for each sample. Early termination spends its time by that.

    The fewer there are, the larger a share of the whole is each bit that a search saves. So a calm clip, or a high QP,
    is worth more search for each bit than a busy clip or a low QP is.
    """

    def __init__(self, config: Config) -> None:
        self._options = config.options
        self._recent: deque[float] = deque(maxlen=RECENT)
        self._held = inf

    def add(self, dependence: Dependence) -> None:
        """Take in a picture that the lookahead has studied."""
        self._recent.append(dependence.rate(self._options.qp, self._options.bit_depth))

    def estimate(self) -> float:
        """Return about 0 for 1/16 bit a sample, and 1 more for each halving of that."""
        rate = sum(self._recent) / max(len(self._recent), min(self._options.period, FEWEST))
        low, high = LIMITS
        latest = min(max(-log2(rate + 0.01), low), high)
        if abs(latest - self._held) > HYSTERESIS:
            self._held = latest
        return self._held
