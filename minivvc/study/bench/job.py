"""One job of a bench: every strategy on one clip, preset, QP and repeat, in one process.

The encoders take turns CTU by CTU, in balanced order. A shared machine's speed drifts from moment to moment,
and this way every strategy meets the same drift.
"""

import gc
import hashlib
import json
import secrets
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from minivvc.encoder.options import Options
from minivvc.encoder.period import encode_frames, encode_in_steps
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup, set_up
from minivvc.encoder.stats import Totals
from minivvc.errors import MinivvcError, StrategyError
from minivvc.frame import Frame
from minivvc.jit.cache import Cache
from minivvc.study.bench.entrants import ClipFile, Entrant, file_digest
from minivvc.study.bench.metrics import measure_quality
from minivvc.study.bench.snapshot import Place, Snapshot
from minivvc.study.bench.sources import ENCODER, source_digest, source_files
from minivvc.study.bench.uses import Findings, watcher
from minivvc.study.turns import balanced_orders, collecting_by_hand
from minivvc.video.clip import open_clip
from minivvc.video.decoded import quietly
from minivvc.video.reading import Reading
from minivvc.video.verify import Verifier

GOLDEN_RATIO = (5**0.5 - 1) / 2
TURNS_BETWEEN_COLLECTIONS = 400
_FINISHED = object()
LIBRARIES = ("minivvc", "numpy", "numba", "av", "scikit-image")

Point = dict[str, Any]  # an entry of "points" in results.json, or of "failures" if it has an "error"


@cache
def code_digest() -> str:
    """Changes with any code that a point depends on, other than its strategy's."""
    files = source_files(Path(__file__), follow=lambda file: file.startswith(ENCODER))
    return "-".join([source_digest(files), *map(version, LIBRARIES)])


def repeat_factor(repeat: int) -> float:
    """1 for repeat 0; then all different, and evenly spread within half a percent of 1."""
    return 1 + 0.01 * ((repeat * GOLDEN_RATIO + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Job:
    clip: ClipFile
    reading: Reading
    options: Options
    repeat: int
    entrants: tuple[Entrant, ...]
    code: str
    fresh: bool = False  # compile the strategies anew
    rehearsal: bool = False  # stop after the warm-up

    def key(self, entrant: Entrant) -> str:
        """All that decides a point, except for the files that its strategy turns out to use."""
        raw_name = self.clip.path.name if self.clip.path.suffix.lower() == ".yuv" else ""  # it gives the format
        facts = [self.clip.digest, raw_name, self.reading, self.options, self.repeat, self.code]
        return hashlib.sha256(
            json.dumps([*facts, entrant.spec, entrant.digest, entrant.nudge], default=repr).encode()
        ).hexdigest()[:32]

    def names(self, entrant: Entrant) -> Point:
        return {
            "clip": self.clip.label,
            "class": self.clip.group,
            "preset": self.options.preset,
            "strategy": entrant.label,
            "qp": self.options.qp,
            "repeat": self.repeat,
        }


class Outcome(NamedTuple):
    point: Point
    findings: Findings


class _Run:
    """One strategy's encode, advanced a CTU at a time."""

    def __init__(self, setup: Setup, frames: Iterator[Frame], stream: BinaryIO) -> None:
        self.stream, self.totals, self.verifier = stream, Totals(setup), Verifier()
        self._strategy = setup.strategy
        self._steps = encode_in_steps(frames, setup)

    def advance(self) -> bool:
        self._strategy.activate()  # now, and so not on its clock
        if isinstance(picture := next(self._steps, _FINISHED), CodedPicture):
            self.stream.write(picture.data)
            self.totals.add(picture)
            self.verifier.expect(picture.number, picture.reconstruction)
        return picture is not _FINISHED


def run_job(snapshot: Snapshot, job: Job) -> list[Outcome]:
    """In a process that runs nothing but one bench's jobs: an outcome for each entrant, in their order."""
    if job.code != code_digest() or job.clip.digest != file_digest(job.clip.path):
        raise MinivvcError("the worker's minivvc, libraries or clip differ from those that the bench started with")
    Cache.fresh_plugins, files = job.fresh, watcher()
    with snapshot.entered() as place:
        points = _encode(job, place)
        files.settle()
        return [Outcome(job.names(e) | points.get(e, {}), e.findings(place)) for e in job.entrants]


def run_job_here(job: Job) -> list[Point]:
    """In the caller's own process, where nothing watches the files: a point for each entrant."""
    before, Cache.fresh_plugins = Cache.fresh_plugins, job.fresh
    try:
        points = _encode(job, None)
    finally:
        Cache.fresh_plugins = before
    return [job.names(entrant) | points[entrant] for entrant in job.entrants]


def _encode(job: Job, place: Place | None) -> dict[Entrant, Point]:
    points: dict[Entrant, Point] = {}
    with ExitStack() as stack, quietly():
        clip = stack.enter_context(open_clip(job.clip.path, job.reading, job.options.bit_depth))
        setups = {}
        for entrant in job.entrants:
            options = replace(
                job.options, lambda_scale=job.options.lambda_scale * repeat_factor(job.repeat) * entrant.nudge
            )
            try:
                setups[entrant] = set_up(options, entrant.load(place), clip.video)
            except MinivvcError as error:
                points[entrant] = failure(error)
        _warm_up(job, list(setups.values()))
        if job.rehearsal:
            return points
        runs = {
            entrant: _Run(setup, frames, stack.enter_context(tempfile.TemporaryFile()))
            for (entrant, setup), frames in zip(setups.items(), _copies(clip.frames, len(setups)), strict=True)
        }
        points |= _take_turns(runs)
        timed_with = secrets.token_hex(4)
        for entrant, run in runs.items():
            points[entrant] = points.get(entrant) or _measure(job, run) | {"timed_with": timed_with}
    return points


def failure(error: BaseException) -> Point:
    message = str(error) if isinstance(error, MinivvcError) else f"{type(error).__name__}: {error}"
    return {"error": message, "details": error.details if isinstance(error, StrategyError) else ""}


def _copies(frames: Iterator[Frame], count: int) -> list[Iterator[Frame]]:
    """Like `itertools.tee`, which would hold on to dozens of frames after they are used."""
    queues: dict[int, deque[Frame]] = {index: deque() for index in range(count)}

    def copy(index: int) -> Iterator[Frame]:
        try:
            while True:
                if not queues[index]:
                    if (frame := next(frames, None)) is None:
                        return
                    for queue in queues.values():
                        queue.append(frame)
                yield queues[index].popleft()
        finally:
            del queues[index]

    return [copy(index) for index in range(count)]


def _warm_up(job: Job, setups: list[Setup]) -> None:
    """Code a corner of the first two frames, so that no strategy pays for loading its code."""
    with open_clip(job.clip.path, job.reading, job.options.bit_depth) as clip:
        width, height = min(clip.video.width, 64), min(clip.video.height, 64)
        corners = [
            Frame(y[:height, :width], u[: height // 2, : width // 2], v[: height // 2, : width // 2])
            for y, u, v in islice(clip.frames, 2)
        ]
    for setup in setups:
        with suppress(StrategyError):  # the real run reports it
            deque(
                encode_frames(
                    corners, set_up(setup.options, setup.strategy, replace(clip.video, width=width, height=height))
                ),
                0,
            )


def _take_turns(runs: dict[Entrant, _Run]) -> dict[Entrant, Point]:
    """Run all to the end, and return the failures."""
    failures, running = {}, set(runs)
    with collecting_by_hand():
        for turn, order in enumerate(balanced_orders(list(runs)), 1):
            for entrant in filter(running.__contains__, order):
                try:
                    goes_on = runs[entrant].advance()
                except StrategyError as error:
                    goes_on, failures[entrant] = False, failure(error)
                if not goes_on:
                    running.remove(entrant)
            if not running:
                break
            if turn % TURNS_BETWEEN_COLLECTIONS == 0:
                gc.collect()
    return failures


def _measure(job: Job, run: _Run) -> Point:
    with open_clip(job.clip.path, job.reading, job.options.bit_depth) as clip:
        try:
            pairs = zip(clip.frames, run.verifier.decode(run.stream), strict=True)
            return run.totals.stats() | measure_quality(pairs, clip.video)
        except MinivvcError as error:
            return failure(error)
