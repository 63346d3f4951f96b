"""Meet a bit rate: a glance at the middle of the clip finds the QP, and a trial run over all of it makes the budget."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from math import ceil, log

from minivvc.common.frame import Frame
from minivvc.encoder.config import Setup, set_up
from minivvc.encoder.options import Options
from minivvc.encoder.ratecontrol.first_pass import Forecast
from minivvc.encoder.ratecontrol.target_bits import Estimate, allowances, resized, shift_to_fit
from minivvc.encoder.result import CodedPicture
from minivvc.run.parallel import Coder
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.finding.loader import OFF, load

Frames = Callable[[int, int | None], Generator[Frame, None, None]]  # reads the clip afresh: from where, and how many

NEAR_ENOUGH = 0.03
GLANCE = 33  # frames
QUICKER = {"fast": "faster", "medium": "fast", "slow": "medium"}  # the preset for a trial,
QUICKER_BITS = 1.05  # which takes about so many more bits at the same QP
FURTHEST_SHIFT = 5  # QPs; a trial that is any further off is repeated
MOST_TRIALS = MOST_ENCODES = 3


class RateControl:
    """After `try_out`, ask for a `setup` and `note` each picture coded with it, for as long as it `wants_another`."""

    def __init__(self, bit_rate: int, setup: Setup, frames: Frames) -> None:
        self._setup = setup
        self._frames = frames
        self._per_frame = bit_rate / float(setup.sequence.video.fps)
        self._qp = setup.options.qp  # that the pictures are planned for
        self._estimates: dict[int, Estimate] = {}  # at that QP, by number
        self._spent = self._encodes = 0
        self.seconds = 0.0  # of CPU, on the trials and on every encode

    def try_out(self, length: int | None, coder: Coder, progress: Callable[[int], None]) -> None:
        """`length` is the number of frames, if that is known."""
        self._glance(length)
        for _ in range(MOST_TRIALS):
            self._qp = self._best_qp()
            self._trial(replace(self._setup.options, qp=self._qp), 0, None, coder, progress)
            if abs(self._best_qp() - self._qp) <= FURTHEST_SHIFT:
                break

    def setup(self) -> Setup:
        self._spent = 0
        setup = set_up(replace(self._setup.options, qp=self._qp), self._setup.strategy, self._setup.sequence.video)
        return replace(setup, budget=allowances(self._estimates.values(), self._shift()))

    def note(self, picture: CodedPicture) -> None:
        """What it really took is the best estimate for another encode."""
        self._spent += (bits := 8 * len(picture.data))
        self.seconds += picture.tally.cpu_seconds
        unshifted = resized(bits, -picture.shift, picture.is_intra)
        self._estimates[picture.number] = self._estimates[picture.number]._replace(bits=unshifted)

    def wants_another(self) -> bool:
        """Flashes and screen recordings can fool the forecast by more than steering mends."""
        self._encodes += 1
        return abs(self._miss()) > NEAR_ENOUGH and self._encodes < MOST_ENCODES and not self._is_out_of_reach()

    def complaint(self) -> str | None:
        """Why the last encode missed, if it did."""
        if abs(miss := self._miss()) <= NEAR_ENOUGH:
            return None
        reason = "the clip is too short or too uneven to come nearer"
        if self._is_out_of_reach():
            reason = "no QP is coarse enough; try --scale" if miss > 0 else "even the finest QP needs no more"
        wanted = self._per_frame * float(self._setup.sequence.video.fps) / 1000
        return f"the bit rate is {wanted * (1 + miss):,.1f} kbit/s, and not the target of {wanted:,.1f}: {reason}"

    def _miss(self) -> float:
        """Of the last encode, as a share of the target."""
        return self._spent / (self._per_frame * len(self._estimates)) - 1

    def _is_out_of_reach(self) -> bool:
        return self._qp == (MAX_QP if self._miss() > 0 else 0)

    def _glance(self, length: int | None) -> None:
        options = self._setup.options
        video = self._setup.sequence.video
        bits_per_sample = self._per_frame / (video.width * video.height)
        self._qp = min(max(round(32 - 8 * log(bits_per_sample / 0.03)), 20), 45)  # as for ordinary footage
        unfiltered = replace(options, qp=self._qp, tools=(*options.tools, ("mctf", False)))
        self._trial(unfiltered, max((length or 0) - GLANCE, 0) // 2, GLANCE, Coder(), lambda _: None)
        # It starts with an intra picture, of which the whole clip has fewer.
        share = len(self._estimates) * (ceil(length / options.period) / length if length else 1 / options.period)
        self._estimates[0] = self._estimates[0]._replace(bits=min(share, 1) * self._estimates[0].bits)

    def _trial(
        self, options: Options, start: int, count: int | None, coder: Coder, progress: Callable[[int], None]
    ) -> None:
        """MMVD is off: it changes the size by too little to matter here."""
        quicker = replace(options, preset=QUICKER.get(options.preset, options.preset), mmvd_strategy=OFF)
        excess = 1 if quicker.preset == options.preset else QUICKER_BITS
        forecast = Forecast(options.period)
        setup = set_up(quicker, load(OFF), self._setup.sequence.video)
        with closing(self._frames(start, count)) as frames:
            for picture in coder.encode(frames, setup, choose=forecast.sample):
                forecast.measured[picture.number] = 8 * len(picture.data) / excess
                self.seconds += picture.tally.cpu_seconds
                progress(max(forecast.measured))
        self._estimates = {estimate.number: estimate for estimate in forecast.estimates()}

    def _shift(self) -> float:
        return shift_to_fit(self._estimates.values(), self._per_frame * len(self._estimates))

    def _best_qp(self) -> int:
        return min(max(round(self._qp + self._shift()), 0), MAX_QP)
