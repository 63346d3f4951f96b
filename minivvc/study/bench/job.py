"""One job of a bench: the anchor and some strategies on one clip, preset, QP and repeat, in one process."""

import hashlib
import json
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from minivvc.common.errors import MinivvcError, StrategyError
from minivvc.common.frame import DisplayOrder, Frame
from minivvc.encoder.config import Config, configure
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.options import Options
from minivvc.jit.plugins.compiler import PluginCache
from minivvc.run.stats import Totals
from minivvc.run.timing import made_within
from minivvc.run.verification import Verifier
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.running import Strategy
from minivvc.study.bench.driver import SharedLookahead, encode_in_steps
from minivvc.study.bench.metrics import Meter
from minivvc.study.bench.opened import FileState, OpenedFiles
from minivvc.study.bench.ownership import encoder_digest, forget_authors_modules
from minivvc.study.bench.participants import BenchTest, ClipFile, file_digest
from minivvc.study.bench.snapshot import FileSnapshot, Workspace
from minivvc.study.bench.warm_up import SHORT, WHOLE, warm_up
from minivvc.study.interleaving import interleave
from minivvc.video.notices import quietly
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions

GOLDEN_RATIO = (5**0.5 - 1) / 2

Point = dict[str, Any]  # an entry of "points" in results.json, or of "failures" if it has an "error"


def repeat_factor(repeat: int) -> float:
    """Return a factor for lambda. It is 1 for repeat 0, and the others spread evenly within half a percent of 1."""
    return 1 + 0.01 * ((repeat * GOLDEN_RATIO + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Job:
    clip: ClipFile
    reading: InputOptions
    options: Options
    repeat: int
    tests: tuple[BenchTest, ...]  # the anchor first
    metrics: tuple[str, ...]
    fresh: bool = False  # compile the strategies anew
    code: str = field(default_factory=encoder_digest)

    def key(self, test: BenchTest) -> str:
        """Return all that decides a point, except for what is inside its strategy."""
        raw_name = self.clip.path.name if self.clip.path.suffix.lower() == ".yuv" else ""  # it gives the format
        inputs = [self.clip.digest, raw_name, self.reading, self.options, self.repeat, self.code]
        return hashlib.sha256(json.dumps([*inputs, test.spec, test.nudge], default=repr).encode()).hexdigest()[:32]

    def names(self, test: BenchTest) -> Point:
        return {
            "clip": self.clip.label,
            "class": self.clip.group,
            "preset": self.options.preset,
            "strategy": test.label,
            "qp": self.options.qp,
            "repeat": self.repeat,
        }


class Outcome(NamedTuple):
    point: Point
    findings: dict[str, FileState]  # of the files that the strategy opened
    choices: str = ""  # that it made in its warm-up run


def failure(error: BaseException) -> Point:
    message = str(error) if isinstance(error, MinivvcError) else f"{type(error).__name__}: {error}"
    return {"error": message, "details": error.details if isinstance(error, StrategyError) else ""}


def run_warm_up(snapshot: FileSnapshot, fresh: bool, test: BenchTest) -> Outcome:
    """Load a strategy and do its whole warm-up run. This runs in a worker."""
    PluginCache.is_fresh = fresh
    with snapshot.unpacked() as workspace, quietly():
        return _Run(test, workspace, WHOLE).outcome()


def run_job(snapshot: FileSnapshot, job: Job) -> list[Outcome]:
    """Return an outcome for each of the job's tests, in their order. This runs in a worker."""
    if job.code != encoder_digest() or job.clip.digest != file_digest(job.clip.path):
        raise MinivvcError("the worker's minivvc, libraries or clip differ from those that the bench started with")
    with snapshot.unpacked() as workspace:
        return run_job_at(workspace, job)


def run_job_at(workspace: Workspace | None, job: Job) -> list[Outcome]:
    """Run a job. Without a workspace this is the caller's own process, where nothing watches the files."""
    with ExitStack() as stack, quietly():
        stack.callback(setattr, PluginCache, "is_fresh", PluginCache.is_fresh)
        PluginCache.is_fresh = job.fresh
        anchor, *others = job.tests  # any of whom will warm the encoder up for it
        runs = [_Run(anchor, workspace, 0 if others else SHORT), *(_Run(other, workspace, SHORT) for other in others)]
        clip = stack.enter_context(open_clip(job.clip.path, job.reading, job.options.bit_depth))
        configs = {run: _config_of(job, run.test, run.strategy, clip.video) for run in runs if run.strategy}
        if configs:
            lookahead = SharedLookahead(clip.frames, next(iter(configs.values())), len(configs))
            both = zip(configs.items(), lookahead.copies, strict=True)
            interleave([run.encode(config, planned, job.metrics) for (run, config), planned in both])
            planning = lookahead.cpu_seconds()
            for run in runs:
                if "error" not in run.point:
                    run.point["cpu_seconds"] += planning

        timing = {"timed_with": secrets.token_hex(4), "anchor_seconds": runs[0].point.get("cpu_seconds")}
        for run in runs:
            run.point = job.names(run.test) | run.point | ({} if "error" in run.point else timing)
        return [run.outcome() for run in runs]


def _config_of(job: Job, test: BenchTest, strategy: Strategy, video: VideoFormat) -> Config:
    scale = job.options.lambda_scale * repeat_factor(job.repeat) * test.nudge
    return configure(replace(job.options, lambda_scale=scale), strategy, video)


class _Run:
    """One test's part in a job. It starts by loading its strategy and doing a warm-up run."""

    def __init__(self, test: BenchTest, workspace: Workspace | None, pictures: int) -> None:
        self.test = test
        self.point: Point = {}
        self.strategy: Strategy | None = None  # if it is fit to run
        self._workspace = workspace or Workspace()
        self._files = OpenedFiles()
        self._watching: AbstractContextManager[None] = (
            self._files if workspace and not test.is_anchor else nullcontext()
        )
        self._choices = ""
        if workspace:
            forget_authors_modules()
        try:
            self.strategy = self._warmed_up(pictures)
        except MinivvcError as error:
            self.point = failure(error)

    def _warmed_up(self, pictures: int) -> Strategy:
        with self._watching:
            strategy = self.test.load(self._workspace)
            for path in self.test.named_files(self._workspace):  # native code may read it, and raise no audit event
                self._files.note(path)
            self._choices = warm_up(strategy, pictures)
        if self.test.choices and not self.test.choices.startswith(self._choices):
            raise MinivvcError(
                f"strategy {self.test.label} does not choose as it did when the bench started: something that it "
                "depends on has changed, or is different in the worker"
            )
        return strategy

    def encode(self, config: Config, planned: Iterator[PictureParameters], metrics: tuple[str, ...]) -> Iterator[None]:
        """Encode, verify and score the clip, one step at a time, and leave the result in `point`."""
        totals = Totals(config)
        verifier = Verifier(config.sequence.deblock)
        order = DisplayOrder[tuple[Frame, Frame]]()
        with closing(planned), Meter(config.sequence.video, metrics) as meter:  # type: ignore[type-var]
            try:
                # Only the files that are opened during a step count, since other tests run in between.
                for picture in made_within(self._watching, encode_in_steps(planned, config)):
                    yield
                    if picture:  # scoring is a step of its own, so that it comes between no two encoders' timed steps
                        totals.add(picture)
                        verifier.add(picture)
                        for frames in order.release(picture.number, (picture.source, picture.reconstruction)):
                            meter.add(*frames)
                        yield
            except StrategyError as error:
                self.point = failure(error)
                return
            if diagnosis := verifier.diagnose_pictures():
                self.point = failure(MinivvcError(f"verification failed: {diagnosis.text}"))
            else:
                self.point = totals.stats() | meter.scores()

    def outcome(self) -> Outcome:
        findings = {str(self._workspace.at_home(Path(name))): found for name, found in self._files.findings().items()}
        return Outcome(self.point, findings, self._choices)
