"""One job of a bench: the anchor and some tests on one clip, preset, QP and repeat, in one process."""

import hashlib
import json
import secrets
from collections import defaultdict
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
from minivvc.run.flags import split
from minivvc.run.sequence_file import with_defaults
from minivvc.run.stats import Totals
from minivvc.run.timing import made_within
from minivvc.run.verification import Verifier
from minivvc.strategy.running import Strategy
from minivvc.study.bench.driver import SharedLookahead, encode_in_steps
from minivvc.study.bench.metrics import Meter
from minivvc.study.bench.opened import FileState, OpenedFiles, digest_of
from minivvc.study.bench.ownership import encoder_digest
from minivvc.study.bench.participants import BenchTest
from minivvc.study.bench.snapshot import FileSnapshot, Workspace
from minivvc.study.bench.warm_up import SHORT, WHOLE, warm_up
from minivvc.study.clips import ClipFile
from minivvc.study.interleaving import interleave
from minivvc.video.notices import quietly
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.images import numbered_files
from minivvc.video.reading.options import InputOptions

GOLDEN_RATIO = (5**0.5 - 1) / 2

Point = dict[str, Any]  # an entry of "points" in results.json, or of "failures" if it has an "error"


def repeat_factor(repeat: int) -> float:
    """Return a factor for lambda. It is 1 for repeat 0, and the others spread evenly within half a percent of 1."""
    return 1 + 0.01 * ((repeat * GOLDEN_RATIO + 0.5) % 1 - 0.5)


def clip_digest(path: Path) -> str:
    if not path.exists() and (images := numbered_files(str(path))):
        return hashlib.sha256("".join(map(digest_of, images.values())).encode()).hexdigest()
    return digest_of(path)


@dataclass(frozen=True)
class Job:
    clip: ClipFile
    preset: str  # the bench's own, which a test may replace
    qp: int
    repeat: int
    tests: tuple[BenchTest, ...]  # the anchor first
    given: dict[str, Any] = field(compare=False)  # the bench's own coding and reading options
    metrics: tuple[str, ...]
    fresh: bool = False  # compile the strategies anew
    code: str = field(default_factory=encoder_digest)

    def options(self, test: BenchTest) -> tuple[Options, InputOptions]:
        """Return a test's settings. What it states comes first, then what the bench does, and then a .cfg file."""
        given = with_defaults(self.given, self.clip.options) | {"preset": self.preset, "qp": self.qp}
        coding, reading = split(test.applied_to(given))
        return replace(coding, lambda_scale=coding.lambda_scale * repeat_factor(self.repeat) * test.nudge), reading

    def key(self, test: BenchTest) -> str:
        """Hash all that decides a point, except what is inside a strategy. The anchor decides its `anchor_seconds`."""
        raw_name = self.clip.path.name if self.clip.path.suffix.lower() == ".yuv" else ""  # it gives the format
        settings = [(each.spec, self.options(each)) for each in (self.tests[0], test)]
        inputs = [self.clip.digest, raw_name, self.repeat, self.code, settings]
        return hashlib.sha256(json.dumps(inputs, default=repr).encode()).hexdigest()[:32]

    def names(self, test: BenchTest) -> Point:
        return {
            "clip": self.clip.label,
            "class": self.clip.group,
            "preset": dict(test.stated).get("preset", self.preset),
            "bench_preset": self.preset,
            "strategy": test.label,
            "qp": self.qp,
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
    with snapshot.unpacked() as workspace, quietly():
        return _Run(test, workspace, WHOLE).outcome()


def run_job(snapshot: FileSnapshot, job: Job) -> list[Outcome]:
    """Return an outcome for each of the job's tests, in their order. This runs in a worker."""
    if job.code != encoder_digest() or job.clip.digest != clip_digest(job.clip.path):
        raise MinivvcError("the worker's minivvc, libraries or clip differ from those that the bench started with")
    with snapshot.unpacked() as workspace:
        return run_job_at(workspace, job)


def run_job_at(workspace: Workspace | None, job: Job) -> list[Outcome]:
    """Run a job. Without a workspace this is the caller's own process, where nothing watches the files."""
    with ExitStack() as stack, quietly():
        # An anchor without a strategy needs no warm-up run of its own, since any other test warms the encoder up.
        runs = [_Run(test, workspace, SHORT * (test.has_strategy or len(job.tests) == 1)) for test in job.tests]
        alike = defaultdict(list)  # tests that differ only in their strategy and in lambda share one lookahead
        for run in runs:
            if run.strategy:
                coding, reading = job.options(run.test)
                alike[replace(coding, lambda_scale=1.0), reading].append((run, coding, run.strategy))
        encodes, lookaheads = [], {}
        for (coding, reading), members in alike.items():
            clip = stack.enter_context(open_clip(job.clip.path, reading, coding.bit_depth))
            configs = {run: configure(options, strategy, clip.video) for run, options, strategy in members}
            lookahead = SharedLookahead(clip.frames, next(iter(configs.values())), len(configs))
            for (run, config), planned in zip(configs.items(), lookahead.copies, strict=True):
                encodes.append(run.encode(config, planned, job.metrics))
                lookaheads[run] = lookahead
        interleave(encodes)
        for run, lookahead in lookaheads.items():
            if "error" not in run.point:
                run.point["cpu_seconds"] += lookahead.cpu_seconds

        timing = {"timed_with": secrets.token_hex(4), "anchor_seconds": runs[0].point.get("cpu_seconds")}
        for run in runs:
            run.point = job.names(run.test) | run.point | ({} if "error" in run.point else timing)
        return [run.outcome() for run in runs]


class _Run:
    """One test's part in a job. It starts by loading its strategy and doing a warm-up run."""

    def __init__(self, test: BenchTest, workspace: Workspace | None, pictures: int) -> None:
        self.test = test
        self.point: Point = {}
        self.strategy: Strategy | None = None  # if it is fit to run
        self._workspace = workspace or Workspace()
        self._files = OpenedFiles()
        self._watching: AbstractContextManager[None] = self._files if workspace and test.has_strategy else nullcontext()
        self._choices = ""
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
