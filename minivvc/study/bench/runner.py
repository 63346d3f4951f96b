"""The bench: warm up the strategies, list the jobs, run those that are not saved yet, and gather the results."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, product
from pathlib import Path
from types import ModuleType
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.encoder.config import configure
from minivvc.run.outputs import Output
from minivvc.run.workers import Workers
from minivvc.strategy.finding.loader import OFF, load
from minivvc.study.bench.cluster import Outcomes, run_on_cluster
from minivvc.study.bench.job import Job, Point, clip_digest, failure, run_job, run_job_at, run_warm_up
from minivvc.study.bench.opened import REWRITTEN
from minivvc.study.bench.participants import BenchTest
from minivvc.study.bench.provenance import provenance
from minivvc.study.bench.saved import SavedPoints
from minivvc.study.bench.snapshot import FileSnapshot
from minivvc.study.clips import ClipFile
from minivvc.study.report.notes import describe_failure
from minivvc.video.reading.clip import open_clip

MOST_ROUNDS = 5  # in which a job that met other files than the snapshot's is tried again

logger = logging.getLogger("minivvc")


@dataclass
class Bench:
    folder: Path
    clips: list[ClipFile]
    tests: list[BenchTest]  # the anchor first
    presets: list[str]
    qps: list[int]
    repeats: int
    given: dict[str, Any]  # the coding and reading options
    metrics: tuple[str, ...]
    processes: int
    scheduler: str | None
    fresh: bool  # reuse no result, and no plugin's machine code

    def run(self, command: str, progress: Callable[[int, int], None]) -> dict[str, Any]:
        """Return what results.json holds, except for the figures. `progress` gets the points done, and their total."""
        self._check()
        snapshot = FileSnapshot()
        jobs, reused = self._jobs(), 0
        collected = _Points(jobs, progress)
        if any(test.function for test in self.tests):  # which may count on staying in this process
            for job in jobs:
                collected.post([outcome.point for outcome in run_job_at(None, job)])
        else:
            with _without_main(), Workers(self.processes) as workers:
                workers.start()
                reused = self._run_in_workers(workers, snapshot, collected)
        points = collected.points()
        source = provenance(command, self.given, self.tests, self.clips, snapshot)
        return {
            "anchor": self.tests[0].label,
            "environment": source["environment"],
            "sources": [source],
            "reused": reused,
            "failures": [point for point in points if "error" in point],
            "points": [point for point in points if "error" not in point],
        }

    def _check(self) -> None:
        """Find now what would otherwise fail hours in, and take the clips' checksums."""
        for job in {job.clip: job for job in self._jobs()}.values():
            if job.clip.is_pipe:
                raise UsageError(f"a bench reads each clip many times, so {job.clip.path} cannot be a pipe")
            (coding, reading), *_ = map(job.options, self.tests)
            with open_clip(job.clip.path, reading, coding.bit_depth) as clip:
                configure(coding, load(OFF), clip.video)
        self.clips = [replace(clip, digest=clip_digest(clip.path)) for clip in self.clips]
        try:
            (self.folder / "jobs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MinivvcError(f"cannot write {self.folder}: {error.strerror}") from None
        for path in (self.folder / "results.json", self.folder / "jobs" / "point.json"):
            Output(path).close()

    def _jobs(self) -> list[Job]:
        return [
            Job(clip, preset, qp, repeat, (*self.tests,), self.given, self.metrics, self.fresh)
            for repeat, preset, clip, qp in product(range(self.repeats), self.presets, self.clips, self.qps)
        ]

    def _run_in_workers(self, workers: Workers, snapshot: FileSnapshot, collected: "_Points") -> int:
        """Run the jobs that are not saved yet. Return the number of saved points that were reused."""
        saved = SavedPoints(self.folder.absolute() / "jobs", snapshot)
        self.tests = tests = [self._warmed_up(test, workers, snapshot) for test in self.tests]
        anchor, jobs = tests[0], self._jobs()
        found = {test: {} if self.fresh else saved.reusable(jobs, test) for test in tests}
        waiting, reused = [], []
        for job in jobs:
            missing = [test for test in tests if job not in found[test] or job not in found[anchor]]
            if missing:  # the anchor is timed beside whoever is measured
                missing = list(dict.fromkeys([anchor, *missing]))
                waiting.append(replace(job, tests=(*missing,)))
            reused += [found[test][job] for test in tests if test not in missing]
        collected.post(reused)
        for round_number in count(1):
            if not waiting:
                break
            waiting = self._run_round(waiting, workers, snapshot, saved, collected, is_last=round_number >= MOST_ROUNDS)
        return len(reused)

    def _warmed_up(self, test: BenchTest, workers: Workers, snapshot: FileSnapshot) -> BenchTest:
        """Add a test's choices and files, from two warm-up runs. If those differ, no choices are recorded."""
        files: dict[str, str] = {}
        choices = set()
        for _ in range(2 if test.has_strategy else 1):
            ((_, outcome),) = workers.run(partial(run_warm_up, FileSnapshot(), self.fresh), [test])
            if isinstance(outcome, BaseException):
                return test  # its jobs will say what is wrong
            files |= snapshot.relevant(outcome.findings)
            choices.add(outcome.choices)
        if REWRITTEN in files.values() or len(choices) > 1:
            logger.warning(f"strategy {test.label} does not repeat itself, so its results are not saved for reuse")
            choices.clear()
        names = tuple(name for name, digest in files.items() if digest != REWRITTEN and snapshot.digest(name))
        return replace(test, files=names, choices=choices.pop() if choices and not test.packed else None)

    def _run_round(
        self,
        jobs: list[Job],
        workers: Workers,
        snapshot: FileSnapshot,
        saved: SavedPoints,
        collected: "_Points",
        is_last: bool,
    ) -> list[Job]:
        """Run the jobs, and return those that are to be tried again."""
        again = []
        with closing(self._start(jobs, workers, deepcopy(snapshot))) as results:
            for index, outcomes in results:
                job = jobs[index]
                if isinstance(outcomes, BaseException):
                    again += _after_crash(job, outcomes, collected)
                    continue
                points, doubtful = [], []
                for test, (point, findings, _) in zip(job.tests, outcomes, strict=True):
                    files = snapshot.relevant(findings)
                    if not (disputed := snapshot.disputed(files)):
                        points.append(point)
                        if "error" not in point:
                            saved.save(job, test, point, files)
                    elif is_last:
                        points.append(job.names(test) | failure(_out_of_reach(test, disputed[0])))
                    else:  # the snapshot now has those files, and will bring them
                        doubtful.append(test)
                again += [replace(job, tests=(job.tests[0], *doubtful))] if doubtful else []
                collected.post(points)
        return again

    def _start(self, jobs: list[Job], workers: Workers, snapshot: FileSnapshot) -> Outcomes:
        if self.scheduler:
            return run_on_cluster(self.scheduler, snapshot, jobs)
        return workers.run(partial(run_job, snapshot), jobs)


class _Points:
    """The points so far. It reports progress, and the first failure of each strategy."""

    def __init__(self, jobs: list[Job], progress: Callable[[int, int], None]) -> None:
        self._order = [_identity(job.names(test)) for job in jobs for test in job.tests]
        self._points: dict[tuple[Any, ...], Point] = {}
        self._failed: set[str] = set()
        self._progress = progress
        progress(0, len(self._order))

    def post(self, points: list[Point]) -> None:
        for point in points:
            self._points[_identity(point)] = point
            if "error" in point and point["strategy"] not in self._failed:
                self._failed.add(point["strategy"])
                logger.warning(f"the bench goes on without {describe_failure(point)}")
        if points:
            self._progress(len(self._points), len(self._order))

    def points(self) -> list[Point]:
        return [self._points[identity] for identity in self._order]


def _after_crash(job: Job, error: BaseException, collected: _Points) -> list[Job]:
    """A job that fails whole is tried again in smaller parts, so that only the culprit is lost."""
    anchor, *others = job.tests
    if len(others) > 1:
        return [replace(job, tests=(anchor, other)) for other in others]
    collected.post([job.names(job.tests[-1]) | failure(error)])
    return [replace(job, tests=(anchor,))] if others else []


def _out_of_reach(test: BenchTest, name: str) -> MinivvcError:
    return MinivvcError(
        f"strategy {test.label} did not find {name} as it was when the bench first looked; keep it unchanged, or "
        "reach it from `__file__`, by a relative path or through an option, so that a copy can stand in"
    )


def _identity(point: Point) -> tuple[Any, ...]:
    return tuple(point[key] for key in ("clip", "bench_preset", "strategy", "qp", "repeat"))


@contextmanager
def _without_main() -> Iterator[None]:
    """A new worker would first run the user's script again, and it needs nothing from there."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
