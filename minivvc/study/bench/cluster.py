"""Run a bench's jobs on a Dask cluster."""

from collections.abc import Generator
from concurrent.futures import CancelledError
from functools import partial

from minivvc.common.errors import MinivvcError
from minivvc.run.workers import Workers
from minivvc.study.bench.job import Job, Outcome, run_job
from minivvc.study.bench.snapshot import FileSnapshot

Outcomes = Generator[tuple[int, list[Outcome] | BaseException], None, None]


def run_on_cluster(address: str, snapshot: FileSnapshot, jobs: list[Job]) -> Outcomes:
    """Yield each job's index and outcomes as it finishes. Dask gives a lost worker's jobs to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise MinivvcError("--scheduler needs Dask: install minivvc with its [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MinivvcError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        # Wrapped in closures, since Dask would take a dataclass apart in search of its own collections.
        files = client.submit(lambda: snapshot, pure=False)  # sent once, and not with every job
        futures = {
            client.submit(lambda files, job=job: _run_apart(files, job), files, pure=False): index
            for index, job in enumerate(jobs)
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except CancelledError:
                raise MinivvcError(f"lost the Dask scheduler at {address}; the same command resumes") from None
            except Exception as error:
                yield futures[future], error


def _run_apart(snapshot: FileSnapshot, job: Job) -> list[Outcome] | BaseException:
    """Run a job in a new process, so that a crash costs Dask no worker."""
    with Workers(1) as workers:
        workers.start()
        ((_, outcomes),) = workers.run(partial(run_job, snapshot), [job])
    return outcomes
