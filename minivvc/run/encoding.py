"""Drive the encoder over a clip: once at a fixed QP, or in several passes to meet a bit rate."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from minivvc.common.frame import Frame
from minivvc.dsp.entropy.writers import Element
from minivvc.encoder.config import Config
from minivvc.encoder.encoder import encode_pictures
from minivvc.encoder.lookahead.lookahead import PictureParameters, look_ahead
from minivvc.encoder.observer import Observer
from minivvc.encoder.ratecontrol.control import RateControl, Selection
from minivvc.encoder.ratecontrol.target_bits import Targets
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Rate
from minivvc.run.host import frozen_heap
from minivvc.run.parallel import encode_in_parallel, prepare_worker
from minivvc.run.stats import STATS_FORMAT
from minivvc.run.timing import Stopwatch, charged
from minivvc.run.workers import Workers
from minivvc.run.writer import Destination, OutputWriter
from minivvc.standard.levels import MOST_PICTURES_A_SECOND, level_excess
from minivvc.video.notices import notice, quietly
from minivvc.video.reading.clip import Clip

Reopen = Callable[[], AbstractContextManager[Clip]]


def encode_clip(
    clip: Clip,
    reopen: Reopen,
    config: Config,
    bit_rate: int | None,
    destination: Destination,
    jobs: int,
    progress: Callable[[int], None],
) -> tuple[dict[str, Any], bytes | None]:
    """Write all the outputs of an encode. Return its statistics, and the stream if that has no file."""
    with frozen_heap(), Workers(jobs, may_fork=config.strategy.is_shipped) if jobs > 1 else nullcontext() as workers:
        if workers:
            workers.start(prepare_worker)  # they get ready while the first period is planned
        run = _Run(destination, workers, progress)
        writer = run.at_bit_rate(clip, reopen, config, bit_rate) if bit_rate else run.once(clip, config, {})
    if excess := level_excess(clip.video.width, clip.video.height, clip.video.fps, writer.sizes):
        remedy = "lower --bitrate" if bit_rate else "higher --qp"
        notice(f"{excess}; a decoder may refuse it, and a {remedy} would help")
    if clip.video.fps > MOST_PICTURES_A_SECOND:
        notice(f"the Main tier allows {MOST_PICTURES_A_SECOND} pictures a second; a decoder may refuse more")
    stats = {"format": STATS_FORMAT, **writer.totals.stats()}
    stats["options"]["bitrate"] = bit_rate
    stats["cpu_seconds"] = run.cpu_seconds
    return stats, writer.data_in_memory()


@dataclass
class _Run:
    destination: Destination
    workers: Workers | None
    progress: Callable[[int], None]
    cpu_seconds: float = 0.0  # of all passes together

    def once(self, clip: Clip, config: Config, targets: Targets, control: RateControl | None = None) -> OutputWriter:
        """Encode the whole clip into the outputs, in place of whatever they held."""
        trace = self.destination.trace
        tracer = Tracer(trace.restarted().write) if trace else None
        with closing(OutputWriter(self.destination, clip, config)) as writer:
            for picture in self._encode(clip.frames, config, targets=targets, observer=tracer):
                writer.write(picture)
                if control:
                    control.note(picture)
                self.progress(writer.totals.frames)
            writer.finish()
        return writer

    def at_bit_rate(self, clip: Clip, reopen: Reopen, config: Config, bit_rate: int) -> OutputWriter:
        control = RateControl(bit_rate, config, partial(frames_of, reopen), self._encode)
        control.first_pass(clip.expected_frames, self.progress)
        encodes = control.encodes()
        writer = self.once(clip, *next(encodes), control)
        for settings in encodes:
            with quietly(), reopen() as again:
                writer = self.once(again, *settings, control)
        if complaint := control.complaint():
            notice(complaint)
        return writer

    def _encode(
        self,
        frames: Iterable[Frame],
        config: Config,
        select: Selection = iter,
        targets: Targets | None = None,
        observer: Observer | None = None,
    ) -> Iterator[CodedPicture]:
        """Do what `encode_frames` does, but timed, and in the workers if there are any."""
        reading = Stopwatch()
        planned = select(look_ahead(reading.timing(iter(frames)), config))
        if self.workers:
            pictures = encode_in_parallel(
                planned, config, targets or {}, self.workers, with_units=self.destination.verify
            )
        else:
            pictures = encode_pictures(planned, config, observer, targets)
        for picture in charged(pictures, reading):
            self.cpu_seconds += picture.tally.cpu_seconds
            yield picture


def frames_of(reopen: Reopen) -> Generator[Frame, None, None]:
    with quietly(), reopen() as clip:
        yield from clip.frames


class Tracer(Observer):
    """Writes each syntax element as `name = value`. A line that starts with # says what the next ones belong to.

    An indented line is not in the stream, but adds to the lines before it: the context of a bin, or the QP of a CU.
    """

    watches_search = False
    reads_syntax = True

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write
        self.trace = self._element

    def start_picture(self, parameters: PictureParameters, rate: Rate) -> None:
        number, header, *_ = parameters.plan
        kind = "I" if header.is_intra else "B"
        self._line(f"# picture {number}: POC {header.poc}, {kind} slice, QP {rate.qp}, {header.type.name}")

    def wrote_node(self, tree: Tree, elements: list[Element]) -> None:
        x, y, width, height = tree.node.block
        self._line(f"# {'CU' if tree.decision else 'split'} {width}x{height} at ({x}, {y})")
        for element in elements:
            self._element(element.name, element.value)
            for context in element.contexts:
                self._line(f"  context = {context}")
        if tree.decision:
            unit = tree.decision.unit
            if unit.qp_delta is not None:
                self._line(f"  predicted_qp = {unit.qp - unit.qp_delta}")
            self._line(f"  qp = {unit.qp}")

    def _element(self, name: str, value: int) -> None:
        if name == "forbidden_zero_bit":
            self._line("# NAL unit")
        self._line(f"{name} = {value}")

    def _line(self, text: str) -> None:
        self._write(f"{text}\n".encode())
