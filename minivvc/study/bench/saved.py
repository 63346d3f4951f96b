"""The points that a bench has saved, and the rule for reusing them.

A point is saved with the files that its strategy opened, its source among them, and with the choices that the strategy
made in a warm-up run. A bench starts with such a run of each strategy. If the choices or any of the files have changed,
all that strategy's points are measured again.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from minivvc.run.outputs import save, to_json
from minivvc.study.bench.job import Job, Point
from minivvc.study.bench.metrics import only
from minivvc.study.bench.opened import ABSENT
from minivvc.study.bench.participants import BenchTest
from minivvc.study.bench.snapshot import FileSnapshot


class SavedPoints:
    def __init__(self, folder: Path, snapshot: FileSnapshot) -> None:
        self._folder, self._snapshot = folder, snapshot

    def save(self, job: Job, test: BenchTest, point: Point, files: dict[str, str]) -> None:
        if test.choices:
            files = {name: self._snapshot.digest(name) for name in test.files} | files
            evidence = {"files": files, "behaviour": self._behaviour(test), "metrics": job.metrics}
            save(self._path(job, test), to_json(point | evidence))

    def reusable(self, jobs: list[Job], test: BenchTest) -> dict[Job, Point]:
        """Return a test's saved points. If one is stale, all are dropped, since the others may be stale too."""
        found = {}
        for job in jobs if test.choices else []:
            with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):  # it is missing or damaged
                point: Point = json.loads(self._path(job, test).read_bytes())
                if not self._is_current(test, point.pop("files"), point.pop("behaviour")):
                    self._discard(jobs, test)
                    return {}
                is_whole = point.pop("format") and all(key in point for key in ("bytes", "psnr", "mmvd", "cpu_seconds"))
                if is_whole and {*job.metrics} <= {*point.pop("metrics")}:
                    found[job] = only(job.metrics, point) | job.names(test)
        return found

    def _discard(self, jobs: list[Job], test: BenchTest) -> None:
        for job in jobs:
            self._path(job, test).unlink(missing_ok=True)

    def _is_current(self, test: BenchTest, files: dict[str, str], behaviour: str) -> bool:
        return (
            behaviour == self._behaviour(test)
            and all(name in files or self._snapshot.digest(name) == ABSENT for name in test.files)
            and all(self._snapshot.digest(name) == digest for name, digest in files.items())
        )

    def _behaviour(self, test: BenchTest) -> str:
        """Hash the warm-up's choices, and the environment variables that the strategy's source names.

        A variable may have an effect that the warm-up does not show.
        """
        source = b"".join(self._snapshot.contents.get(name, b"") for name in test.files if name.lower().endswith(".py"))
        words = set(source.decode(errors="replace").replace("'", '"').split('"'))
        variables = sorted(item for item in os.environ.items() if item[0] in words)
        return hashlib.sha256(json.dumps([test.choices, variables]).encode()).hexdigest()

    def _path(self, job: Job, test: BenchTest) -> Path:
        return self._folder / f"{job.key(test)}.json"
