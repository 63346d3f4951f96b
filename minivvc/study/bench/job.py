"""One job of a bench: all the tests on one clip, preset, QP and repeat, in one process.

minivvc's encodes take turns, a CTU at a time, so that a change in the machine's speed meets them all alike.
"""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from minivvc.common.errors import MinivvcError, StrategyError
from minivvc.common.frame import DisplayOrder, Frame
from minivvc.encoder.config import configure
from minivvc.encoder.encoder import Encoder, encode_frames
from minivvc.encoder.lookahead.lookahead import PictureParameters, look_ahead
from minivvc.encoder.options import Options
from minivvc.encoder.result import CodedPicture
from minivvc.run.flags import split
from minivvc.run.sequence_file import with_defaults
from minivvc.run.stats import Totals
from minivvc.run.timing import Stopwatch, charge
from minivvc.run.verification import Verifier
from minivvc.standard.video_format import VideoFormat
from minivvc.study.bench.commands import run_command
from minivvc.study.bench.copying import Copy, Packed
from minivvc.study.bench.metrics import Meter
from minivvc.study.bench.participants import BenchTest
from minivvc.study.bench.provenance import code, digest_of
from minivvc.study.clips import ClipFile
from minivvc.study.interleaving import copies, interleave
from minivvc.study.report.results import Point
from minivvc.video.notices import quietly
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions

GOLDEN_RATIO = (5**0.5 - 1) / 2


def repeat_factor(repeat: int) -> float:
    """Return a factor for lambda. It is 1 for repeat 0, and the others spread evenly within half a percent of 1."""
    return 1 + 0.01 * ((repeat * GOLDEN_RATIO + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Job:
    clip: ClipFile
    preset: str  # the bench's own, which a test may replace
    qp: int
    repeat: int
    tests: list[BenchTest]
    given: dict[str, Any]  # the bench's own coding and reading options
    metrics: tuple[str, ...]
    code: dict[str, Any] = field(default_factory=code)
    cwd: Path = field(default_factory=Path.cwd)

    def options(self, test: BenchTest) -> tuple[Options, InputOptions]:
        """Return a test's settings. What it states comes first, then what the bench does, and then a .cfg file."""
        given = test.applied_to(self.given | {"preset": self.preset, "qp": self.qp})
        coding, reading = split(with_defaults(given, self.clip.options))
        return replace(coding, lambda_scale=coding.lambda_scale * repeat_factor(self.repeat) * test.nudge), reading

    def names(self, test: BenchTest) -> Point:
        names: Point = {"clip": self.clip.label, "class": self.clip.group, "strategy": test.label, "source": 0}
        names |= {"preset": self.options(test)[0].preset, "bench_preset": self.preset}
        return names | {"qp": self.qp, "repeat": self.repeat}


def failure(error: BaseException) -> Point:
    """Describe an error, without the folders of the user, who may pass the results on."""
    message = str(error) if isinstance(error, MinivvcError) else f"{type(error).__name__}: {error}"
    texts = {"error": message, "details": getattr(error, "details", "")}
    for folder, short in ((Path.cwd(), ""), (Path.home(), f"~{os.sep}")):
        texts = {key: text.replace(f"{folder}{os.sep}", short) for key, text in texts.items()}
    return texts


def run_job(scratch: str, job: Job) -> list[Point]:
    """Return a point or a failure for each of the job's tests. This runs in a worker."""
    if job.code != code() or job.clip.digest != digest_of(job.clip.path):
        raise MinivvcError("the worker's minivvc, libraries or clip differ from those that the bench started with")
    tempfile.tempdir = scratch  # which is removed even if this process is killed
    with suppress(OSError):  # a machine of a cluster may have no such folder
        os.chdir(job.cwd)
    points = {test.label: job.names(test) for test in job.tests}
    steps, alike, planning = [], defaultdict(list), []
    for test in job.tests:
        coding, reading = job.options(test)
        if test.packed:  # tests that differ only in their strategy and in lambda share one lookahead
            alike[replace(coding, lambda_scale=1.0)].append((test.label, test.packed, coding))
        else:
            steps.append(_command(job, test, points[test.label]))
    with ExitStack() as stack, quietly():
        for coding, members in alike.items():
            clip = stack.enter_context(open_clip(job.clip.path, reading, coding.bit_depth))
            runs = [_Encode(*member, clip.video, points[member[0]]) for member in members]
            waiting, watch = Stopwatch(), Stopwatch()
            planned = watch.timing(look_ahead(waiting.timing(clip.frames), runs[0].config))
            steps += [run.steps(own, job.metrics) for run, own in zip(runs, copies(planned, len(runs)), strict=True)]
            planning.append((runs, watch, waiting))
        interleave(steps)
    for runs, watch, waiting in planning:
        seconds = watch.take().cpu - waiting.take().cpu
        for run in (run for run in runs if "error" not in run.point):
            run.point["cpu_seconds"] += seconds
    return list(points.values())


def _command(job: Job, test: BenchTest, point: Point) -> Iterator[None]:
    """Run another encoder, as one step."""
    coding, reading = job.options(test)
    with tempfile.TemporaryDirectory() as folder, open_clip(job.clip.path, reading, coding.bit_depth) as clip:
        try:
            point |= run_command(test.record["command"], clip, job.qp, job.metrics, Path(folder))
        except (MinivvcError, OSError) as error:
            point |= failure(error)
    yield


class _Encode:
    """One of minivvc's encodes in a job. Its steps add the result to `point`."""

    def __init__(self, label: str, packed: Packed, coding: Options, video: VideoFormat, point: Point) -> None:
        # Another copy of the strategy first codes a little noise, so that no code is loaded on the clock.
        noise = np.random.default_rng(0).integers(96, 160, (3, 3, 64, 64), np.int16)
        frames = [Frame(y, u[:32, :32].copy(), v[:32, :32].copy()) for y, u, v in noise]
        with (spare := Copy(packed)), suppress(StrategyError):  # the real encode reports it
            list(encode_frames(frames, configure(coding, spare.strategy, replace(video, width=64, height=64))))
        self._copy, self.point = Copy(packed), point
        self.config = configure(coding, replace(self._copy.strategy, name=label), video)

    def steps(self, planned: Iterator[PictureParameters], metrics: tuple[str, ...]) -> Iterator[None]:
        """Encode, verify and score the clip, one step at a time."""
        sequence, order = self.config.sequence, DisplayOrder[tuple[Frame, Frame]]()
        totals, verifier = Totals(self.config), Verifier(sequence.deblock)
        with closing(planned), Meter(sequence.video, metrics) as meter:  # type: ignore[type-var]
            try:
                for picture in self._timed_steps(planned):
                    yield
                    if picture:  # scoring is a step of its own, so that it comes between no two encoders' timed steps
                        totals.add(picture)
                        verifier.add(picture)
                        for frames in order.release(picture.number, (picture.source, picture.reconstruction)):
                            meter.add(*frames)
                        yield
                if diagnosis := verifier.diagnose_pictures():
                    self.point |= failure(MinivvcError(f"verification failed: {diagnosis.text}"))
                else:
                    self.point |= totals.stats() | meter.scores()
            except StrategyError as error:
                self.point |= failure(error)

    def _timed_steps(self, planned: Iterator[PictureParameters]) -> Iterator[CodedPicture | None]:
        """Do what `encode_pictures` does, but time each step, and yield None after each one that ends no picture."""
        encoder, watch = Encoder(self.config), Stopwatch()
        for parameters in planned:
            yield None  # another encoder may have waited for the lookahead, and so should not have to go first
            with self._copy, watch:
                picture = encoder.start_picture(parameters)
            for ctu in picture.ctus():
                with self._copy, watch:
                    picture.encode_ctu(ctu)
                charge(picture.tally, watch.take())
                yield None
            with watch:
                coded = encoder.finish_picture(picture)
            charge(coded.tally, watch.take())
            yield coded
