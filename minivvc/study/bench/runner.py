"""The bench: list the jobs, run those that are not saved yet, and gather the results."""

import json
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from minivvc.encoder.options import Options
from minivvc.encoder.setup import set_up
from minivvc.errors import MinivvcError
from minivvc.files import Output, save, to_json
from minivvc.strategy.crashes import advice
from minivvc.strategy.loader import OFF, load
from minivvc.study.bench.cluster import Outcomes, run_on_cluster
from minivvc.study.bench.entrants import ClipFile, Entrant
from minivvc.study.bench.job import LIBRARIES, Job, Outcome, Point, code_digest, failure, run_job, run_job_here
from minivvc.study.bench.snapshot import Snapshot
from minivvc.study.bench.uses import Use
from minivvc.study.report.summary import summarise
from minivvc.video.clip import open_clip
from minivvc.video.reading import Reading
from minivvc.workers import WorkerDiedError, run_all


@dataclass
class Bench:
    folder: Path
    clips: list[ClipFile]
    entrants: list[Entrant]
    presets: list[str]
    qps: list[int]
    repeats: int
    options: Options
    reading: Reading
    processes: int = 1
    scheduler: str | None = None
    fresh: bool = False  # reuse no result, and no plugin's machine code

    def run(self, progress: Callable[[int, int], None]) -> dict[str, Any]:
        """Returns the content of results.json. `progress` gets the points done, and their total."""
        jobs = self._jobs()
        self._check()
        if any(entrant.function for entrant in self.entrants):
            points, reused = self._run_here(jobs, progress), 0
        else:
            with _without_main():
                points, reused = self._run_in_workers(jobs, progress)
        good = [point for point in points if "error" not in point]
        return {
            "environment": environment(),
            "reused": reused,
            **summarise(good),
            "failures": [point for point in points if "error" in point],
            "points": good,
        }

    def _run_here(self, jobs: list[Job], progress: Callable[[int, int], None]) -> list[Point]:
        """Nothing is saved or reused, since there is no telling what a live function depends on."""
        points: list[Point] = []
        progress(0, total := len(jobs) * len(self.entrants))
        for job in jobs:
            points += run_job_here(job)
            progress(len(points), total)
        return points

    def _run_in_workers(self, jobs: list[Job], progress: Callable[[int, int], None]) -> tuple[list[Point], int]:
        """The points in order, and how many of them were saved already."""
        snapshot = Snapshot(self.folder.resolve())
        found = {(job, entrant): self._saved(job, entrant, snapshot) for job in jobs for entrant in job.entrants}
        waiting = [replace(job, entrants=tuple(e for e in job.entrants if not found[job, e])) for job in jobs]
        points = {_identity(point): point for point in found.values() if point}
        reused = len(points)
        progress(reused, len(found))
        for job, outcomes in self._outcomes([job for job in waiting if job.entrants], snapshot):
            for entrant, (point, findings) in zip(job.entrants, outcomes, strict=True):
                if "error" not in point:
                    # A relative path means another file in another folder.
                    findings |= {Use("cwd", ""): str(snapshot.cwd)} if findings else {}
                    files = [[*use, found] for use, found in findings.items()]
                    save(self._path(job, entrant), to_json(point | {"files": files}))
                points[_identity(point)] = point
            progress(len(points), len(found))
        return [points[_identity(job.names(entrant))] for job, entrant in found], reused

    def _jobs(self) -> list[Job]:
        return [
            Job(
                clip,
                self.reading,
                replace(self.options, preset=preset, qp=qp),
                repeat,
                tuple(self.entrants),
                code_digest(),
                self.fresh,
            )
            for repeat, preset, clip, qp in product(range(self.repeats), self.presets, self.clips, self.qps)
        ]

    def _check(self) -> None:
        """Find now what would otherwise fail hours in."""
        for clip_file in self.clips:
            with open_clip(clip_file.path, self.reading, self.options.bit_depth) as clip:
                set_up(self.options, load(OFF), clip.video)
        try:
            (self.folder / "jobs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MinivvcError(f"cannot write {self.folder}: {error.strerror}") from None
        for path in (self.folder / "results.json", self.folder / "jobs" / "point.json"):
            Output(path).close()

    def _outcomes(self, jobs: list[Job], snapshot: Snapshot) -> Iterator[tuple[Job, list[Outcome]]]:
        """Run each job until it has a result, or a fault that trying again cannot mend.

        A job that dies whole is tried again one strategy at a time, so that only the culprit is lost. If a job finds
        other files than the snapshot has, the snapshot is sent along, and all that is unfinished starts again.
        """
        sent = self._first_to_send(jobs, snapshot)
        disputed: set[Use] = set()
        while jobs:
            unfinished, singly = dict(enumerate(jobs)), list[Job]()
            with closing(self._start(jobs, snapshot.part(sent))) as results:
                for index, outcomes in results:
                    job = jobs[index]
                    if not isinstance(outcomes, BaseException):
                        differences = [_foreign_differences(snapshot, outcome) for outcome in outcomes]
                        if new := set[Use]().union(*differences) - disputed:
                            disputed, sent = disputed | new, list(snapshot.findings)
                            break
                        yield job, list(map(partial(_unless_different, job), job.entrants, outcomes, differences))
                    elif len(job.entrants) > 1:
                        singly += [replace(job, entrants=(entrant,)) for entrant in job.entrants]
                    else:
                        yield job, [_blamed(job, job.entrants[0], outcomes)]
                    del unfinished[index]
            jobs = [*unfinished.values(), *singly]

    def _first_to_send(self, jobs: list[Job], snapshot: Snapshot) -> list[Use]:
        """The code of file strategies. For a cluster also the data, as far as a rehearsal here shows what that is."""
        code = [Use("read", str(file)) for entrant in self.entrants for file in entrant.carried]
        snapshot.add(code)
        if not (jobs and self.scheduler):
            return code
        rehearsal = replace(jobs[0], entrants=tuple(self.entrants), rehearsal=True)
        ((_, outcomes),) = run_all(partial(run_job, snapshot.part(code)), [rehearsal], 1)
        for outcome in [] if isinstance(outcomes, BaseException) else outcomes:
            snapshot.add(outcome.findings)
        return list(snapshot.findings)

    def _start(self, jobs: list[Job], snapshot: Snapshot) -> Outcomes:
        if self.scheduler:
            return run_on_cluster(self.scheduler, snapshot, jobs)
        return run_all(partial(run_job, snapshot), jobs, self.processes)

    def _path(self, job: Job, entrant: Entrant) -> Path:
        return self.folder / "jobs" / f"{job.key(entrant)}.json"

    def _saved(self, job: Job, entrant: Entrant, snapshot: Snapshot) -> Point | None:
        """An earlier result, if it is readable and its strategy would find the same in its files today."""
        if self.fresh:
            return None
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            point: Point = json.loads(self._path(job, entrant).read_bytes())
            findings = {Use(how, path): found for how, path, found in point.pop("files")}
            is_whole = point.pop("format") and all(key in point for key in ("bytes", "psnr", "mmvd", "cpu_seconds"))
            if is_whole and not snapshot.differences(findings):
                return point | job.names(entrant)
        return None


@contextmanager
def _without_main() -> Iterator[None]:
    """A new worker would first run the user's script again, and it needs nothing from there."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def environment() -> dict[str, Any]:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    versions = {name: version(name) for name in (*LIBRARIES, "bjontegaard")}
    return {"cpu": cpu, "system": platform.system(), "versions": {"python": platform.python_version(), **versions}}


def _foreign_differences(snapshot: Snapshot, outcome: Outcome) -> set[Use]:
    """A strategy may rewrite a file of its own. Its result stands, though it will not be reused."""
    return {use for use in snapshot.differences(outcome.findings) if use.path not in snapshot.written}


def _unless_different(job: Job, entrant: Entrant, outcome: Outcome, differences: set[Use]) -> Outcome:
    if not differences:
        return outcome
    message = (
        f"strategy {entrant.label} did not find {min(differences).path} as it was when the bench first looked; keep it "
        "unchanged, or reach it from `__file__`, by a relative path or through an option, so that a copy can stand in"
    )
    return _blamed(job, entrant, MinivvcError(message))


def _blamed(job: Job, entrant: Entrant, error: BaseException) -> Outcome:
    if isinstance(error, WorkerDiedError) and entrant.spec != OFF:
        error = MinivvcError(f"{error}; {advice(entrant.label)}")
    return Outcome(job.names(entrant) | failure(error), {})


def _identity(point: Point) -> tuple[Any, ...]:
    return tuple(point[key] for key in ("clip", "preset", "strategy", "qp", "repeat"))
