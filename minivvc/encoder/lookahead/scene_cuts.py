"""Scene cuts and flashes are found by how well each frame's thumbnail can be predicted from an earlier one.

After a cut the old scene is gone, and nothing before it is worth referring to. After a flash the scene comes back, and
it is only the flash that is not.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.border import BORDER
from minivvc.dsp.search.hierarchical import TILE
from minivvc.encoder.lookahead.buffer import LookaheadBuffer
from minivvc.encoder.lookahead.motion import Moments, MotionField, Pyramid, Samples, pooled, stored

LONGEST_FLASH = 4  # frames
UNRELATED = 0.75  # the inter/intra cost ratio above which a frame may be a view of something else
SUDDEN = 0.15  # ... and by which it must exceed that within the scene, or it is noise, or motion too wild to follow
FLAT = 0.05  # a line belongs to a bar if its samples span less than this share of what any other line spans
GRAIN = 0.1  # detail of less than this, in sample values of 8 bits, counts for little
FADE = 16  # a change in brightness, in the same values


class Scenes:
    def __init__(self, buffer: LookaheadBuffer, watching: bool) -> None:
        self._buffer = buffer
        self.watching = watching  # if not, the whole clip is one scene
        self._cuts = {0}  # the frames that start a scene
        self._flashes: set[int] = set()  # ... that do not belong to the scene around them
        self._known = 0  # the last frame that has been judged; never a flash, unless it ends the clip
        self._thumbnails: dict[int, Pyramid] = {}
        self._steps: dict[int, MotionField] = {}

    def starts_at(self, number: int) -> bool:
        self._judge_up_to(number)
        return number in self._cuts

    def ends_at(self, number: int) -> bool:
        return not self._buffer.has(number + 1) or self.starts_at(number + 1)

    def is_flash(self, number: int) -> bool:
        self._judge_up_to(number)
        return number in self._flashes

    def around(self, number: int, reach: int) -> list[int]:
        """List the other frames of the same scene that are within `reach`."""
        first = last = number
        while first > number - reach and not self.starts_at(first):
            first -= 1
        while last < number + reach and not self.ends_at(last):
            last += 1
        return [*range(first, number), *range(number + 1, last + 1)]

    def cost_ratio(self, number: int, reference: int) -> float:
        """Return the share of a frame's detail that an earlier frame cannot predict, from 0 to 1.

        Detail of the earlier frame that has gone counts too. Brightness does not count, and nor do black bars, whose
        edges would be the same in any scene.
        """
        picture = self._thumbnail(number)
        other = self._thumbnail(reference)
        inside = _inside_bars(picture.frame.y, other.frame.y)
        detail = _detail(picture.frame.y[inside])
        earlier = _detail(other.frame.y[inside])
        unpredicted = np.minimum(detail, _detail(self._residual(number, reference)[inside]))
        grain = GRAIN * (1 << picture.bit_depth - 8)
        new = unpredicted.mean() / (detail.mean() + grain)
        gone = (earlier.mean() - detail.mean()) / (earlier.mean() + grain)
        return float(max(new, gone))

    def fades(self, first: int, last: int) -> bool:
        return abs(self._thumbnail(first).brightness - self._thumbnail(last).brightness) > FADE

    def dismiss_before(self, number: int) -> None:
        for known in (self._thumbnails, self._steps):
            for old in [each for each in known if each < number]:
                del known[old]

    def _judge_up_to(self, number: int) -> None:
        while self.watching and self._known < number:
            self._judge(self._known + 1)

    def _judge(self, number: int) -> None:
        self._known = number
        cost_ratio = self.cost_ratio(number, number - 1)
        if cost_ratio < UNRELATED:
            return
        for later in range(number + 1, number + LONGEST_FLASH + 1):
            if not self._buffer.has(later) or self.cost_ratio(later, number - 1) < min(cost_ratio - SUDDEN, UNRELATED):
                self._flashes.update(range(number, later))
                self._known = later
                return
        if self.cost_ratio(number + 1, number) < cost_ratio - SUDDEN:
            self._cuts.add(number)

    def _residual(self, number: int, reference: int) -> Samples:
        picture = self._thumbnail(number)
        other = self._thumbnail(reference)
        if reference == number - 1:
            field = self._step(number)
        else:  # steady motion adds up to more than any search would reach
            steps = [self._step(each) for each in range(reference + 1, number + 1)]
            field = picture.motion_into(other, hint=np.sum(steps, axis=0, dtype=np.int32))
        return picture.differences(other, field)

    def _step(self, number: int) -> MotionField:
        """Return the motion into the frame before."""
        if number not in self._steps:
            self._steps[number] = self._thumbnail(number).motion_into(self._thumbnail(number - 1))
        return self._steps[number]

    def _thumbnail(self, number: int) -> Pyramid:
        if number not in self._thumbnails:
            self._thumbnails[number] = self._buffer.source(number).thumbnail()
        return self._thumbnails[number]


def _inside_bars(first: Samples, second: Samples) -> tuple[slice, ...]:
    """Return the rows and the columns that lie between any flat margins which both thumbnails have."""
    inside = []
    for axis in (1, 0):
        ranges = np.maximum(np.ptp(first, axis), np.ptp(second, axis))
        start, stop = np.flatnonzero(ranges >= FLAT * ranges.max())[[0, -1]] + (0, 1)
        if stop - start > 2:  # the line beside a bar is partly bar
            start, stop = start + (start > 0), stop - (stop < len(ranges))
        inside.append(slice(start, stop))
    return tuple(inside)


def _detail(samples: Samples) -> NDArray[Any]:
    """Return the standard deviation in each tile."""
    return np.asarray(np.sqrt(pooled(Moments.of(stored(samples, TILE), BORDER).variances())))
