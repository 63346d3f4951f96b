"""The points that a bench has saved, and the rule for reusing them.

A point is saved with the files that its strategy opened, its source among them, and with the choices that the strategy
made in a rehearsal. A bench starts by rehearsing each strategy. If the choices or any of the files have changed, all
that strategy's points are measured again.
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
from minivvc.study.bench.participants import Entrant
from minivvc.study.bench.snapshot import Kit


class SavedPoints:
    def __init__(self, folder: Path, kit: Kit) -> None:
        self._folder, self._kit = folder, kit

    def save(self, job: Job, entrant: Entrant, point: Point, files: dict[str, str]) -> None:
        if entrant.choices:
            files = {name: self._kit.digest(name) for name in entrant.files} | files
            evidence = {"files": files, "rehearsal": self._rehearsal(entrant), "metrics": job.metrics}
            save(self._path(job, entrant), to_json(point | evidence))

    def reusable(self, jobs: list[Job], entrant: Entrant) -> dict[Job, Point]:
        """One stale point condemns the others, which could have been stale in ways that do not show."""
        found = {}
        for job in jobs if entrant.choices else []:
            with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):  # it is missing or damaged
                point: Point = json.loads(self._path(job, entrant).read_bytes())
                if not self._is_current(entrant, point.pop("files"), point.pop("rehearsal")):
                    self._discard(jobs, entrant)
                    return {}
                is_whole = point.pop("format") and all(key in point for key in ("bytes", "psnr", "mmvd", "cpu_seconds"))
                if is_whole and {*job.metrics} <= {*point.pop("metrics")}:
                    found[job] = only(job.metrics, point) | job.names(entrant)
        return found

    def _discard(self, jobs: list[Job], entrant: Entrant) -> None:
        for job in jobs:
            self._path(job, entrant).unlink(missing_ok=True)

    def _is_current(self, entrant: Entrant, files: dict[str, str], rehearsal: str) -> bool:
        return (
            rehearsal == self._rehearsal(entrant)
            and all(name in files or self._kit.digest(name) == ABSENT for name in entrant.files)
            and all(self._kit.digest(name) == digest for name, digest in files.items())
        )

    def _rehearsal(self, entrant: Entrant) -> str:
        """With the environment variables that the source names, since a small change may not show in a few pictures."""
        source = b"".join(self._kit.contents.get(name, b"") for name in entrant.files if name.lower().endswith(".py"))
        words = set(source.decode(errors="replace").replace("'", '"').split('"'))
        variables = sorted(item for item in os.environ.items() if item[0] in words)
        return hashlib.sha256(json.dumps([entrant.choices, variables]).encode()).hexdigest()

    def _path(self, job: Job, entrant: Entrant) -> Path:
        return self._folder / f"{job.key(entrant)}.json"
