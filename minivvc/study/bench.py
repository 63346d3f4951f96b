"""The bench: list the jobs, run those that are not saved yet, and gather the results."""

import json
import platform
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from minivvc.encoder.options import Options
from minivvc.encoder.setup import set_up
from minivvc.errors import MinivvcError
from minivvc.files import Output, save, to_json
from minivvc.strategy.loader import OFF, load
from minivvc.study.cluster import run_on_cluster
from minivvc.study.entrants import ClipFile, Entrant
from minivvc.study.job import LIBRARIES, Job, Point, code_digest, failure, run_job
from minivvc.study.summary import summarise
from minivvc.video.clip import open_clip
from minivvc.video.reading import Reading
from minivvc.workers import run_all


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

    def run(self, progress: Callable[[int, int], None]) -> dict[str, Any]:
        """Returns the content of results.json. `progress` gets the points done, and their total."""
        jobs = self._jobs()
        self._check()
        found = {(job, entrant): self._saved(job, entrant) for job in jobs for entrant in job.entrants}
        waiting = [replace(job, entrants=tuple(e for e in job.entrants if not found[job, e])) for job in jobs]
        points = {_identity(point): point for point in found.values() if point}
        reused = len(points)
        progress(reused, len(found))
        for job, outcome in self._outcomes([job for job in waiting if job.entrants]):
            for entrant, point in zip(job.entrants, outcome, strict=True):
                if "error" not in point:
                    save(self._path(job, entrant), to_json(point))
                points[_identity(point)] = point
            progress(len(points), len(found))
        ordered = [points[_identity(job.names(entrant))] for job, entrant in found]
        good = [point for point in ordered if "error" not in point]
        return {
            "environment": environment(),
            "reused": reused,
            **summarise(good),
            "failures": [point for point in ordered if "error" in point],
            "points": good,
        }

    def _jobs(self) -> list[Job]:
        return [
            Job(
                clip,
                self.reading,
                replace(self.options, preset=preset, qp=qp),
                repeat,
                tuple(self.entrants),
                code_digest(),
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

    def _outcomes(self, jobs: list[Job]) -> Iterator[tuple[Job, list[Point]]]:
        """A job that dies whole is tried again one strategy at a time, so that only the culprit is lost."""
        while jobs:
            results = run_on_cluster(self.scheduler, jobs) if self.scheduler else run_all(run_job, jobs, self.processes)
            again: list[Job] = []
            for index, outcome in results:
                job = jobs[index]
                if not isinstance(outcome, BaseException):
                    yield job, outcome
                elif len(job.entrants) > 1:
                    again += [replace(job, entrants=(entrant,)) for entrant in job.entrants]
                else:
                    yield job, [job.names(job.entrants[0]) | failure(outcome)]
            jobs = again

    def _path(self, job: Job, entrant: Entrant) -> Path:
        return self.folder / "jobs" / f"{job.key(entrant)}.json"

    def _saved(self, job: Job, entrant: Entrant) -> Point | None:
        with suppress(
            OSError, ValueError, TypeError, KeyError, AttributeError
        ):  # an unreadable point is measured again
            point: Point = json.loads(self._path(job, entrant).read_bytes())
            if point.pop("format") and all(key in point for key in ("bytes", "psnr", "mmvd", "cpu_seconds")):
                return point | job.names(entrant)
        return None


def environment() -> dict[str, Any]:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    versions = {name: version(name) for name in (*LIBRARIES, "bjontegaard")}
    return {"cpu": cpu, "system": platform.system(), "versions": {"python": platform.python_version(), **versions}}


def _identity(point: Point) -> tuple[Any, ...]:
    return tuple(point[key] for key in ("clip", "preset", "strategy", "qp", "repeat"))
