"""List a bench's jobs, run them here or on a cluster, and save each as it ends."""

import hashlib
import json
import multiprocessing
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.encoder.config import configure
from minivvc.run.outputs import save, to_json
from minivvc.run.sequence_file import with_defaults
from minivvc.run.workers import Workers
from minivvc.strategy.finding.loader import OFF, load
from minivvc.study.bench.job import Job, failure, run_job
from minivvc.study.bench.participants import BenchTest
from minivvc.study.bench.provenance import code, digest_of, environment, unusual
from minivvc.study.clips import ClipFile
from minivvc.study.report.folder import JOBS, RESULTS, set_aside
from minivvc.study.report.notes import describe_failure
from minivvc.study.report.results import FORMAT, Point, Results, Row
from minivvc.video.notices import notice
from minivvc.video.reading.clip import open_clip

Outcome = list[Point] | Exception
Run = Callable[[list[Job]], Iterator[tuple[int, Outcome]]]  # which yields each job's index and outcome as it ends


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

    def run(self, origin: str, resume: bool, progress: Callable[[int, int], None]) -> Results:
        """Return what results.json holds, except for the figures. `progress` gets the points done, and their total."""
        self._check()
        jobs, record = self._jobs(), self._record()
        done = self._saved(jobs, record) if resume else {}
        reused, failed = len(done) * len(self.tests), set()
        with _on_cluster(self.scheduler) if self.scheduler else _here(min(self.processes, len(jobs))) as run:
            if not done:
                set_aside(self.folder, RESULTS, JOBS)
                (self.folder / JOBS).mkdir()
                save(self.folder / JOBS / "plan.json", to_json(self._plan(record)))
            progress(reused, len(jobs) * len(self.tests))
            for job, points in _surviving(run, [job for job in jobs if self._file(job) not in done]):
                done[self._file(job)] = points
                if not any("error" in point for point in points):
                    save(self._file(job), to_json({"points": points}))
                for point in points:
                    if "error" in point and point["strategy"] not in failed:
                        failed.add(point["strategy"])
                        notice(f"the bench goes on without {describe_failure(point)}")
                progress(len(done) * len(self.tests), len(jobs) * len(self.tests))
        points = [point for job in jobs for point in done[self._file(job)]]
        source = {"command": origin, "date": datetime.now().astimezone().isoformat(timespec="seconds")} | record
        results = {"format": FORMAT, "anchor": self.tests[0].label, "environment": environment(), "reused": reused}
        results["sources"] = [source | {"environment": environment()}]
        results["failures"] = [point for point in points if "error" in point]
        return results | {"points": [point for point in points if "error" not in point]}

    def _check(self) -> None:
        """Find now what would otherwise fail hours in, and take the clips' checksums."""
        for job in {job.clip: job for job in self._jobs()}.values():
            if job.clip.is_pipe:
                raise UsageError(f"a bench reads each clip many times, so {job.clip.path} cannot be a pipe")
            (coding, reading), *_ = map(job.options, self.tests)
            with open_clip(job.clip.path, reading, coding.bit_depth) as clip:
                configure(coding, load(OFF), clip.video)
        if others := [path for path in (self.folder / JOBS).glob("[!.]*") if path.suffix != ".json"]:
            raise UsageError(f"{others[0].parent} is not a bench's, and is in the way; choose another folder")
        self.clips = [replace(clip, digest=digest_of(clip.path)) for clip in self.clips]

    def _jobs(self) -> list[Job]:
        return [
            Job(clip, preset, qp, repeat, self.tests, self.given, self.metrics)
            for repeat, preset, clip, qp in product(range(self.repeats), self.presets, self.clips, self.qps)
        ]

    def _record(self) -> Row:
        """Describe the options, the tests and the clips, as they will be read back from results.json."""
        tests, clips = {test.label: test.record for test in self.tests}, {}
        for clip in self.clips:
            settled = with_defaults(self.given, clip.options)
            used = {name: value for name, value in clip.options.items() if settled.get(name) == value}
            clips[clip.label] = {"file": clip.path.name, "class": clip.group, "sha256": clip.digest, "options": used}
        record = {"options": unusual(self.given), "tests": tests, "clips": clips}
        return dict(json.loads(json.dumps(record, default=str)))

    def _plan(self, record: Row) -> Row:
        """List all that must be the same for a bench to resume."""
        plan = {"minivvc's code": code(), "the anchor": self.tests[0].label, "--repeats": self.repeats}
        plan |= {"--preset": sorted(self.presets), "--qp": sorted(self.qps), "--metrics": list(self.metrics)}
        return plan | {f"the {kind[:-1]} {name}": value for kind in record for name, value in record[kind].items()}

    def _saved(self, jobs: list[Job], record: Row) -> dict[Path, list[Point]]:
        """Return the points of the jobs that are done, by their files. One that is damaged is done again."""
        if not any((self.folder / name).exists() for name in (JOBS, RESULTS)):
            return {}
        start, now = f"cannot resume in {self.folder}", json.loads(to_json(self._plan(record)))
        try:
            then = dict(json.loads((self.folder / JOBS / "plan.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            raise UsageError(f"{start}: it has no record of a bench by this version of minivvc's code") from None
        if changed := [fact for fact in then | now if then.get(fact) != now.get(fact)]:
            raise UsageError(f"{start}, as this has changed: {', '.join(changed)}; leave out --resume to start anew")
        done = {}
        for file in map(self._file, jobs):
            with suppress(OSError, ValueError, LookupError, TypeError):
                points = {point["strategy"]: point for point in json.loads(file.read_bytes())["points"]}
                done[file] = [points[test.label] for test in self.tests]
        return done

    def _file(self, job: Job) -> Path:
        clip = hashlib.sha256(job.clip.label.encode()).hexdigest()[:16]
        return self.folder / JOBS / f"{clip}-{job.preset}-{job.qp}-{job.repeat}.json"


def _surviving(run: Run, jobs: list[Job]) -> Iterator[tuple[Job, list[Point]]]:
    """Yield each job's points. If one crashes, try its tests singly, and then time the innocent ones together."""

    def attempt(jobs: list[Job]) -> Iterator[tuple[Job, list[Point]]]:
        for index, outcome in run(jobs):
            if isinstance(outcome, Exception):
                outcome = [jobs[index].names(test) | failure(outcome) for test in jobs[index].tests]
            yield jobs[index], outcome

    crashed = []
    for job, points in attempt(jobs):
        if all("error" in point for point in points):
            crashed.append(job)
        else:
            yield job, points
    for job in crashed:
        alone = attempt([replace(job, tests=[test]) for test in job.tests])
        failed = {point["strategy"]: point for _, (point,) in alone if "error" in point}
        innocent = [test for test in job.tests if test.label not in failed]
        _, points = next(attempt([replace(job, tests=innocent)])) if innocent else (job, [])
        yield job, [*points, *failed.values()]


@contextmanager
def _here(processes: int) -> Iterator[Run]:
    with ExitStack() as stack:
        stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")  # or each new worker would first run the user's script again
        scratch = stack.enter_context(TemporaryDirectory(prefix="minivvc-", ignore_cleanup_errors=True))
        workers = stack.enter_context(Workers(processes))
        workers.start()
        yield partial(workers.run, partial(run_job, scratch))


@contextmanager
def _on_cluster(address: str) -> Iterator[Run]:
    """Dask gives a lost worker's jobs to the others. A job travels as bytes, so the scheduler needs no minivvc."""
    try:
        from distributed import Client, as_completed

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise MinivvcError("--scheduler needs Dask: install minivvc with its [dask] extra") from None
    except (OSError, ValueError) as error:
        raise MinivvcError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    def run(jobs: list[Job]) -> Iterator[tuple[int, Outcome]]:
        calls = (pickle.dumps(partial(_run_apart, job)) for job in jobs)
        sent = [client.submit(lambda call: pickle.loads(call)(), call, pure=False) for call in calls]
        futures = {future: index for index, future in enumerate(sent)}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except CancelledError:
                raise MinivvcError(f"lost the Dask scheduler at {address}; add --resume to go on") from None
            except Exception as error:
                yield futures[future], error

    with client:
        yield run


def _run_apart(job: Job) -> Outcome:
    """Run a job in a new process, so that a crash costs Dask no worker."""
    multiprocessing.current_process().daemon = False  # for good, since the worker may have several threads
    with _here(1) as run:
        return next(run([job]))[1]
