"""Meet a bit rate. A short probe finds a rough QP, and a first pass gives each picture its target bits.

If the clip then misses, it is coded again with each picture's real size known. After that, fixed QPs are tried in turn.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from math import ceil, copysign, log
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

from minivvc.common.frame import Frame
from minivvc.encoder.config import Config, configure
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.options import Options
from minivvc.encoder.ratecontrol.first_pass import FirstPass
from minivvc.encoder.ratecontrol.target_bits import (
    INTER_SLOPE,
    MAX_FEEDBACK,
    SizeEstimate,
    Targets,
    allocate_bits,
    resized,
    shift_to_fit,
)
from minivvc.encoder.result import CodedPicture
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.finding.loader import OFF, load

Read = Callable[[], Generator[Frame, None, None]]  # reads the clip again from its start
Selection = Callable[[Iterable[PictureParameters]], Iterator[PictureParameters]]  # leaves out some planned pictures
Encode = Callable[[Iterable[Frame], Config, Selection], Iterator[CodedPicture]]

NEAR_ENOUGH = 0.03
PROBE_FRAMES = 33
QUICKER = {"fast": "faster", "medium": "fast", "slow": "medium"}  # the preset of the first pass
QUICKER_BITS = 1.05  # That preset takes about so many more bits at the same QP.
FURTHEST_SHIFT = 5  # A first pass that is more QPs than this from the right one is repeated.
MOST_FIRST_PASSES = 5
FEEDBACK_ENCODES = 2

# Noise at a fine QP shrinks slowly, but a measured slope below this would send the search astray.
GENTLEST_SLOPE = 0.02


class Attempt(NamedTuple):
    """The settings of one whole encode."""

    qp: int
    targets: Targets  # empty for a fixed QP


class RateControl:
    """Call `first_pass`. Then make each of the `encodes`, and `note` its pictures. The last one is the result."""

    def __init__(self, bit_rate: int, config: Config, read: Read, encode: Encode) -> None:
        self._config = config
        self._read = read
        self._encode = encode
        self._per_frame = bit_rate / float(config.sequence.video.fps)
        self._qp = config.options.qp  # that the pictures are planned for
        self._estimates: dict[int, SizeEstimate] = {}  # at that QP, by number
        self._spent = 0  # bits, in the latest encode
        self._is_out_of_reach = False

    def first_pass(self, length: int | None, progress: Callable[[int], None]) -> None:
        """Estimate the size of every picture. `length` is the expected number of frames, if that is known."""
        self._probe(length)
        curve, qp = RateCurve(self._per_frame), self._best_qp()
        for _ in range(MOST_FIRST_PASSES):
            self._qp = qp
            with closing(self._read()) as frames:
                self._estimate(replace(self._config.options, qp=qp), frames, progress)
            curve.add(qp, fmean(estimate.bits for estimate in self._estimates.values()))
            if (better := curve.next_qp()) is None or abs(better - qp) <= FURTHEST_SHIFT:
                break
            qp = better

    def encodes(self) -> Iterator[tuple[Config, Targets]]:
        """Yield the settings of one encode after another, until one is near enough. Usually the first is."""
        misses = []
        for attempt in self._attempts():
            yield self._start(attempt)
            if abs(self._miss()) <= NEAR_ENOUGH:
                return
            misses.append((abs(self._miss()), attempt))
        smallest, best = min(misses, key=itemgetter(0))
        if smallest < abs(self._miss()):
            yield self._start(best)

    def note(self, picture: CodedPicture) -> None:
        """Record a coded picture's real size, which is the best estimate for another encode."""
        self._spent += (bits := 8 * len(picture.data))
        unshifted = resized(bits, -picture.qp_shift, picture.is_intra)
        self._estimates[picture.number] = self._estimates[picture.number]._replace(bits=unshifted)

    def complaint(self) -> str | None:
        """Say why the last encode missed, if it did."""
        if abs(miss := self._miss()) <= NEAR_ENOUGH:
            return None
        reason = "the clip is too short or too uneven to come nearer"
        if self._is_out_of_reach:
            reason = "no QP is coarse enough; try --scale" if miss > 0 else "even the finest QP needs no more"
        wanted = self._per_frame * float(self._config.sequence.video.fps) / 1000
        return f"the bit rate is {wanted * (1 + miss):,.1f} kbit/s, and not the target of {wanted:,.1f}: {reason}"

    def _attempts(self) -> Iterator[Attempt]:
        """Yield ever more patient ways to the target. Each is chosen after the one before has missed.

        Flashes, noise and screen recordings can mislead the estimates too much for the QP feedback to correct. Then
        fixed QPs are searched, which needs no estimate. If the target lies between two, the feedback starts from there.
        """
        yield from self._with_feedback()
        curve = RateCurve(self._per_frame)
        qp: int | None = self._best_qp()
        while qp is not None and not self._is_out_of_reach:
            yield Attempt(qp, {})
            self._is_out_of_reach = self._has_no_qp_left()
            curve.add(qp, self._spent / len(self._estimates))
            qp = curve.next_qp()
        yield from self._with_feedback()

    def _with_feedback(self) -> Iterator[Attempt]:
        for _ in range(FEEDBACK_ENCODES):
            if self._is_out_of_reach:
                return
            shift = self._shift()
            yield Attempt(self._qp, allocate_bits(self._estimates.values(), shift))
            self._is_out_of_reach = self._has_no_qp_left() and shift * copysign(1, self._miss()) > MAX_FEEDBACK

    def _start(self, attempt: Attempt) -> tuple[Config, Targets]:
        self._qp, self._spent = attempt.qp, 0
        options = replace(self._config.options, qp=attempt.qp)
        return configure(options, self._config.strategy, self._config.sequence.video), attempt.targets

    def _miss(self) -> float:
        """Return the last encode's excess over the target, as a share of it."""
        return self._spent / (self._per_frame * len(self._estimates)) - 1

    def _has_no_qp_left(self) -> bool:
        return self._qp == (MAX_QP if self._miss() > 0 else 0)

    def _probe(self, length: int | None) -> None:
        options = self._config.options
        video = self._config.sequence.video
        bits_per_sample = self._per_frame / (video.width * video.height)
        self._qp = min(max(round(32 - 8 * log(bits_per_sample / 0.03)), 20), 45)  # as for ordinary video
        unfiltered = replace(options, qp=self._qp, tools=(*options.tools, ("mctf", False)))
        with closing(self._read()) as frames:  # those in the middle, or the last ones if the clip ends sooner
            middle = deque(islice(frames, max((length or 0) + PROBE_FRAMES, 2 * PROBE_FRAMES) // 2), PROBE_FRAMES)
        self._estimate(unfiltered, middle, lambda _: None)
        # It starts with an intra picture, of which the whole clip has fewer.
        share = len(self._estimates) * (ceil(length / options.period) / length if length else 1 / options.period)
        self._estimates[0] = self._estimates[0]._replace(bits=min(share, 1) * self._estimates[0].bits)

    def _estimate(self, options: Options, frames: Iterable[Frame], progress: Callable[[int], None]) -> None:
        """Estimate the sizes at a quicker preset. MMVD is off, since it changes them too little to matter here."""
        quicker = replace(options, preset=QUICKER.get(options.preset, options.preset), mmvd_strategy=OFF)
        excess = 1 if quicker.preset == options.preset else QUICKER_BITS
        first_pass = FirstPass(options.period)
        config = configure(quicker, load(OFF), self._config.sequence.video)
        for picture in self._encode(frames, config, first_pass.sample):
            first_pass.measured[picture.number] = 8 * len(picture.data) / excess
            progress(max(first_pass.measured))
        self._estimates = {estimate.number: estimate for estimate in first_pass.estimates()}

    def _shift(self) -> float:
        return shift_to_fit(self._estimates.values(), self._per_frame * len(self._estimates))

    def _best_qp(self) -> int:
        return min(max(round(self._qp + self._shift()), 0), MAX_QP)


class RateCurve:
    """Finds the QP for a number of bits by the secant method. The bits fall about exponentially with the QP."""

    def __init__(self, target: float) -> None:
        self._target = target
        self._excess: dict[int, float] = {}  # the logarithm of the bits over the target, by QP

    def add(self, qp: int, bits: float) -> None:
        self._excess[qp] = log(bits / self._target)

    def next_qp(self) -> int | None:
        """Return the most promising QP that has not been tried, or None if no such QP can come nearer."""
        too_fine = max((qp for qp, excess in self._excess.items() if excess > 0), default=-1)
        too_coarse = min((qp for qp, excess in self._excess.items() if excess <= 0), default=MAX_QP + 1)
        if too_coarse - too_fine <= 1:
            return None
        nearest, *others = sorted(self._excess, key=lambda qp: abs(self._excess[qp]))
        slope = (self._excess[nearest] - self._excess[others[0]]) / (others[0] - nearest) if others else INTER_SLOPE
        guess = round(nearest + self._excess[nearest] / max(slope, GENTLEST_SLOPE))
        return min(max(guess, too_fine + 1), too_coarse - 1)
