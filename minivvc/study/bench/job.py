"""One job of a bench: the anchor and some strategies on one clip, preset, QP and repeat, in one process."""

import gc
import hashlib
import json
import secrets
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from minivvc.common.errors import MinivvcError, StrategyError
from minivvc.common.frame import Frame
from minivvc.encoder.config import Setup, set_up
from minivvc.encoder.encoder import Steps, encode_in_steps
from minivvc.encoder.options import Options
from minivvc.jit.plugins.compiler import PluginCache
from minivvc.run.stats import Totals
from minivvc.run.verification import Verifier
from minivvc.strategy.running import Strategy
from minivvc.study.bench.metrics import Meter
from minivvc.study.bench.opened import Found, OpenedFiles
from minivvc.study.bench.ownership import encoder_digest, forget_authors_modules
from minivvc.study.bench.participants import ClipFile, Entrant, file_digest
from minivvc.study.bench.snapshot import Kit, Place
from minivvc.study.bench.warm_up import BRIEF, WHOLE, rehearse
from minivvc.study.interleaving import copies, take_turns
from minivvc.video.notices import quietly
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import Reading

GOLDEN_RATIO = (5**0.5 - 1) / 2

Point = dict[str, Any]  # an entry of "points" in results.json, or of "failures" if it has an "error"


def repeat_factor(repeat: int) -> float:
    """1 for repeat 0; then all different, and evenly spread within half a percent of 1."""
    return 1 + 0.01 * ((repeat * GOLDEN_RATIO + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Job:
    clip: ClipFile
    reading: Reading
    options: Options
    repeat: int
    entrants: tuple[Entrant, ...]  # the anchor first
    metrics: tuple[str, ...]
    fresh: bool = False  # compile the strategies anew
    code: str = field(default_factory=encoder_digest)

    def key(self, entrant: Entrant) -> str:
        """All that decides a point, except for what is inside its strategy."""
        raw_name = self.clip.path.name if self.clip.path.suffix.lower() == ".yuv" else ""  # it gives the format
        facts = [self.clip.digest, raw_name, self.reading, self.options, self.repeat, self.code]
        return hashlib.sha256(json.dumps([*facts, entrant.spec, entrant.nudge], default=repr).encode()).hexdigest()[:32]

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
    findings: dict[str, Found]  # of the files that the strategy opened
    choices: str = ""  # that it made in its rehearsal


def failure(error: BaseException) -> Point:
    message = str(error) if isinstance(error, MinivvcError) else f"{type(error).__name__}: {error}"
    return {"error": message, "details": error.details if isinstance(error, StrategyError) else ""}


def run_rehearsal(kit: Kit, fresh: bool, entrant: Entrant) -> Outcome:
    """In a worker."""
    PluginCache.is_fresh = fresh
    with kit.unpacked() as place, quietly():
        return _Run(entrant, place, WHOLE).outcome()


def run_job(kit: Kit, job: Job) -> list[Outcome]:
    """In a worker: an outcome for each entrant, in their order."""
    if job.code != encoder_digest() or job.clip.digest != file_digest(job.clip.path):
        raise MinivvcError("the worker's minivvc, libraries or clip differ from those that the bench started with")
    with kit.unpacked() as place:
        return run_job_at(place, job)


def run_job_at(place: Place | None, job: Job) -> list[Outcome]:
    """Without a place, in the caller's own process, where nothing watches the files."""
    with ExitStack() as stack, quietly():
        stack.callback(setattr, PluginCache, "is_fresh", PluginCache.is_fresh)
        PluginCache.is_fresh = job.fresh
        anchor, *others = job.entrants  # any of whom will warm the encoder up for it
        runs = [_Run(anchor, place, 0 if others else BRIEF), *(_Run(other, place, BRIEF) for other in others)]
        clip = stack.enter_context(open_clip(job.clip.path, job.reading, job.options.bit_depth))
        ready = [(run, run.strategy) for run in runs if run.strategy]
        encodes = []
        for (run, strategy), frames in zip(ready, copies(clip.frames, len(ready)), strict=True):
            scale = job.options.lambda_scale * repeat_factor(job.repeat) * run.entrant.nudge
            setup = set_up(replace(job.options, lambda_scale=scale), strategy, clip.video)
            encodes.append(run.encode(setup, frames, stack.enter_context(tempfile.TemporaryFile())))
        take_turns(encodes)
        _measure(job, [run for run in runs if "error" not in run.point])

        sitting = {"timed_with": secrets.token_hex(4), "anchor_seconds": runs[0].point.get("cpu_seconds")}
        for run in runs:
            run.point = job.names(run.entrant) | run.point | ({} if "error" in run.point else sitting)
        return [run.outcome() for run in runs]


class _Run:
    """One entrant's part in a job. It starts by loading and rehearsing its strategy."""

    stream: BinaryIO

    def __init__(self, entrant: Entrant, place: Place | None, rehearsal: int) -> None:
        self.entrant = entrant
        self.point: Point = {}
        self.strategy: Strategy | None = None  # if it is fit to run
        self.verifier = Verifier()
        self._place = place or Place()
        self._files = OpenedFiles()
        self._watching: AbstractContextManager[None] = self._files if place and not entrant.is_anchor else nullcontext()
        self._choices = ""
        if place:
            forget_authors_modules()
        try:
            self.strategy = self._rehearsed(rehearsal)
        except MinivvcError as error:
            self.point = failure(error)

    def _rehearsed(self, pictures: int) -> Strategy:
        with self._watching:
            strategy = self.entrant.load(self._place)
            for path in self.entrant.named_files(self._place):  # native code may read it, and raise no audit event
                self._files.note(path)
            self._choices = rehearse(strategy, pictures)
        if self.entrant.choices and not self.entrant.choices.startswith(self._choices):
            raise MinivvcError(
                f"strategy {self.entrant.label} does not choose as it did when the bench started: something that it "
                "depends on has changed, or is different in the worker"
            )
        return strategy

    def encode(self, setup: Setup, frames: Iterator[Frame], stream: BinaryIO) -> Steps:
        """Pauses after each CTU."""
        self.stream, totals = stream, Totals(setup)
        steps = encode_in_steps(frames, setup)
        while True:
            setup.strategy.activate()  # now, and so not on its clock
            try:
                with self._watching:
                    picture = next(steps)
            except StopIteration:
                self.point = totals.stats()
                return
            except StrategyError as error:
                self.point = failure(error)
                return
            if picture:
                stream.write(picture.data)
                totals.add(picture)
                self.verifier.expect(picture.number, picture.reconstruction)
            yield picture

    def outcome(self) -> Outcome:
        findings = {str(self._place.at_home(Path(name))): found for name, found in self._files.findings().items()}
        return Outcome(self.point, findings, self._choices)


def _measure(job: Job, runs: list[_Run]) -> None:
    """The streams are decoded side by side, so that the clip is read only once more."""
    with open_clip(job.clip.path, job.reading, job.options.bit_depth) as clip, ExitStack() as stack:
        gc.freeze()  # VMAF needs a garbage collection, which would otherwise walk all of Numba
        stack.callback(gc.unfreeze)
        meters = [stack.enter_context(Meter(clip.video, job.metrics)) for _ in runs]
        deque(zip_longest(*map(_measuring, runs, meters, copies(clip.frames, len(runs)))), maxlen=0)


def _measuring(run: _Run, meter: Meter, originals: Iterator[Frame]) -> Iterator[None]:
    try:
        for original, decoded in zip(originals, run.verifier.decode(run.stream), strict=True):
            meter.add(original, decoded)
            yield
        run.point |= meter.scores()
    except MinivvcError as error:
        run.point = failure(error)
