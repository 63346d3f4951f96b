"""Meet a bit rate. A short probe finds a rough QP, and a first pass gives each picture its target bits."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from math import ceil, log

from minivvc.common.frame import Frame
from minivvc.encoder.config import Config, configure
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.options import Options
from minivvc.encoder.ratecontrol.first_pass import FirstPass
from minivvc.encoder.ratecontrol.target_bits import SizeEstimate, Targets, allocate_bits, resized, shift_to_fit
from minivvc.encoder.result import CodedPicture
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.finding.loader import OFF, load

Read = Callable[[], Generator[Frame, None, None]]  # reads the clip again from its start
Selection = Callable[[Iterable[PictureParameters]], Iterator[PictureParameters]]  # leaves out some planned pictures
Encode = Callable[[Iterable[Frame], Config, Selection], Iterator[CodedPicture]]

NEAR_ENOUGH = 0.03
PROBE_FRAMES = 33  # frames
QUICKER = {"fast": "faster", "medium": "fast", "slow": "medium"}  # the preset for a trial,
QUICKER_BITS = 1.05  # which takes about so many more bits at the same QP
FURTHEST_SHIFT = 5  # QPs; a trial that is any further off is repeated
MOST_TRIALS = MOST_ENCODES = 3


class RateControl:
    """Call `first_pass`. Then encode with `next_encode` and `note` each picture, again while it `wants_another`."""

    def __init__(self, bit_rate: int, config: Config, read: Read, encode: Encode) -> None:
        self._config = config
        self._read = read
        self._encode = encode
        self._per_frame = bit_rate / float(config.sequence.video.fps)
        self._qp = config.options.qp  # that the pictures are planned for
        self._estimates: dict[int, SizeEstimate] = {}  # at that QP, by number
        self._spent = self._encodes = 0

    def first_pass(self, length: int | None, progress: Callable[[int], None]) -> None:
        """Estimate the size of every picture. `length` is the expected number of frames, if that is known."""
        self._probe(length)
        for _ in range(MOST_TRIALS):
            self._qp = self._best_qp()
            with closing(self._read()) as frames:
                self._trial(replace(self._config.options, qp=self._qp), frames, progress)
            if abs(self._best_qp() - self._qp) <= FURTHEST_SHIFT:
                break

    def next_encode(self) -> tuple[Config, Targets]:
        self._spent = 0
        config = configure(
            replace(self._config.options, qp=self._qp), self._config.strategy, self._config.sequence.video
        )
        return config, allocate_bits(self._estimates.values(), self._shift())

    def note(self, picture: CodedPicture) -> None:
        """Record a coded picture's real size, which is the best estimate for another encode."""
        self._spent += (bits := 8 * len(picture.data))
        unshifted = resized(bits, -picture.qp_shift, picture.is_intra)
        self._estimates[picture.number] = self._estimates[picture.number]._replace(bits=unshifted)

    def wants_another(self) -> bool:
        """Say whether to encode again.

        Flashes and screen recordings can mislead the first pass too much for the feedback to correct.
        """
        self._encodes += 1
        return abs(self._miss()) > NEAR_ENOUGH and self._encodes < MOST_ENCODES and not self._is_out_of_reach()

    def complaint(self) -> str | None:
        """Say why the last encode missed, if it did."""
        if abs(miss := self._miss()) <= NEAR_ENOUGH:
            return None
        reason = "the clip is too short or too uneven to come nearer"
        if self._is_out_of_reach():
            reason = "no QP is coarse enough; try --scale" if miss > 0 else "even the finest QP needs no more"
        wanted = self._per_frame * float(self._config.sequence.video.fps) / 1000
        return f"the bit rate is {wanted * (1 + miss):,.1f} kbit/s, and not the target of {wanted:,.1f}: {reason}"

    def _miss(self) -> float:
        """Return the last encode's excess over the target, as a share of it."""
        return self._spent / (self._per_frame * len(self._estimates)) - 1

    def _is_out_of_reach(self) -> bool:
        return self._qp == (MAX_QP if self._miss() > 0 else 0)

    def _probe(self, length: int | None) -> None:
        options = self._config.options
        video = self._config.sequence.video
        bits_per_sample = self._per_frame / (video.width * video.height)
        self._qp = min(max(round(32 - 8 * log(bits_per_sample / 0.03)), 20), 45)  # as for ordinary video
        unfiltered = replace(options, qp=self._qp, tools=(*options.tools, ("mctf", False)))
        with closing(self._read()) as frames:  # those in the middle, or the last ones if the clip ends sooner
            middle = deque(islice(frames, max((length or 0) + PROBE_FRAMES, 2 * PROBE_FRAMES) // 2), PROBE_FRAMES)
        self._trial(unfiltered, middle, lambda _: None)
        # It starts with an intra picture, of which the whole clip has fewer.
        share = len(self._estimates) * (ceil(length / options.period) / length if length else 1 / options.period)
        self._estimates[0] = self._estimates[0]._replace(bits=min(share, 1) * self._estimates[0].bits)

    def _trial(self, options: Options, frames: Iterable[Frame], progress: Callable[[int], None]) -> None:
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
