"""When each picture is shown, and the one rate that stands for them all."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Seconds = NDArray[np.float64]

MOST_REORDERED = 16
# Seconds without a picture that mean a broadcast's clock has jumped: ahead of a key picture, and ahead of any other.
LONGEST_HOLE, LONGEST_PAUSE = 1, 10
FILM, NTSC_VIDEO = Fraction(24000, 1001), {Fraction(30000, 1001), Fraction(60000, 1001)}
COARSEST_CLOCK, FINEST_CLOCK = 10_000, 120_000  # ticks a second; MP4 has 31 bits for a frame's length


class Timeline(NamedTuple):
    """The time of each frame, and then the end of the last."""

    ticks: NDArray[np.int64]
    tick: Fraction

    @classmethod
    def of(cls, times: Seconds, source_tick: Fraction) -> "Timeline":
        """Put the times on a multiple of the source's clock, unless that is too fine."""
        clock = min(source_tick.denominator * -(-COARSEST_CLOCK // source_tick.denominator), FINEST_CLOCK)
        ticks, count = np.rint((times - times[0]) * clock).astype(np.int64), np.arange(len(times))
        return cls(np.maximum.accumulate(ticks - count) + count, Fraction(1, clock))  # no two on one tick

    @property
    def length(self) -> Fraction:
        return int(self.ticks[-1]) * self.tick

    def subsampled(self, ratio: int) -> "Timeline":
        return self._replace(ticks=np.r_[self.ticks[:-1:ratio], self.ticks[-1]])

    def longest(self, frames: int) -> int:
        """Return the most ticks that any so many frames take together."""
        return int(np.sort(np.diff(self.ticks))[::-1][:frames].sum())


class Part(NamedTuple):
    """A stretch of a file in which its clock does not jump."""

    start: float  # in seconds, by that clock
    end: float
    shift: float  # which makes such a time one of the output's


def parts_of(stamps: Seconds, times: Seconds, jumps: list[int], origin: float) -> list[Part]:
    """Divide the file at its clock's jumps.

    `times` and `jumps` are from `steady`, and `origin` serves if there are no stamps.
    """
    parts = []
    for first, stop in pairwise([0, *jumps, len(stamps)]):
        known = first + np.flatnonzero(~np.isnan(stamps[first:stop]))
        shift = times[known[0]] - stamps[known].min() if len(known) else times[0] - origin
        parts.append(Part(times[first] - shift, times[stop] - shift, shift))
    return parts


def steady(stamps: Seconds, durations: Seconds, is_key: NDArray[np.bool_], can_jump: bool) -> tuple[Seconds, list[int]]:
    """Return times that only go forward, from 0 to the last picture's end, and the pictures where the clock jumps.

    `stamps` are the file's, in display order, and NaN where it has none.
    """
    planned = np.cumsum(np.r_[0, durations])
    known = np.flatnonzero(~np.isnan(stamps) & (np.diff(stamps, prepend=np.nan) != 0))
    if len(known) < 2:
        return planned, []
    stamps, order = stamps[known], np.argsort(stamps[known])
    is_shuffled = np.abs(order - np.arange(len(order))).max() <= MOST_REORDERED and np.diff(stamps[order]).all()
    steps = np.diff(stamps[order] if is_shuffled and not can_jump else stamps)  # AVI stamps in decoding order
    is_jump = steps <= 0
    if can_jump:
        is_jump |= steps - np.median(steps) > np.where(is_key[known[1:]], LONGEST_HOLE, LONGEST_PAUSE)
    # How far the clock strays from the sum of the durations. A picture with no time of its own goes by its neighbours.
    delays = np.cumsum(np.r_[0, np.where(is_jump, 0, steps - np.diff(planned[known]))])
    return planned + np.interp(planned, planned[known], delays), known[1:][is_jump].tolist()


def one_rate(times: Seconds, regular: int, declared: list[Fraction]) -> tuple[Fraction, bool]:
    """Choose one frame rate, and say whether it is only the average.

    A declared rate is preferred, if each of the first `regular` frames is within half a frame of its place at it.
    """
    for rate in [declared[0], FILM, *declared[1:]] if NTSC_VIDEO & {*declared} else declared:
        if _drift(times[: max(regular, 1)], rate) < 0.499:
            return rate, False
    average = Fraction((len(times) - 1) / max(times[-1] - times[0], 1 / FINEST_CLOCK))
    return average.limit_denominator(1001) or Fraction(1, 1001), True


def is_even(times: Seconds, rate: Fraction, declared: list[Fraction], tick: Fraction) -> bool:
    """Say whether only the clock's rounding parts these times from the rate, or film's two and three fields in turn."""
    if rate == FILM and NTSC_VIDEO & {*declared}:
        return _drift(times[:-1], rate) <= 0.25 and _drift(times, rate) < 1
    return _drift(times, rate) <= min(1.5 * float(tick * rate), 0.25)


def _drift(times: Seconds, rate: Fraction) -> float:
    """Return the furthest that a time is from its place at this rate, in frames."""
    return float(np.abs((times - times[0]) * float(rate) - np.arange(len(times))).max())
