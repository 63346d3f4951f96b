"""Run a bench's jobs on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError

from minivvc.errors import MinivvcError
from minivvc.study.job import Job, Point, run_job


def run_on_cluster(address: str, jobs: list[Job]) -> Iterator[tuple[int, list[Point] | BaseException]]:
    """Yield each job's index and outcome as it finishes. Dask gives a lost worker's jobs to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise MinivvcError("--scheduler needs Dask: install minivvc with its [dask] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MinivvcError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        # Wrapped in a closure, since Dask would take a dataclass apart in search of its own collections.
        futures = {client.submit(lambda job=job: run_job(job), pure=False): index for index, job in enumerate(jobs)}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except CancelledError:
                raise MinivvcError(f"lost the Dask scheduler at {address}; the same command resumes") from None
            except Exception as error:
                yield futures[future], error
