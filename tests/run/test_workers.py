"""Workers end cleanly, whenever they are interrupted or killed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from helpers import command, error_of, flat, needs_posix, write_y4m

from minivvc.run import workers
from minivvc.run.workers import WorkerDiedError, Workers

pytestmark = needs_posix


def die_while_sending(size):
    """The answer is larger than the pipe, so this worker is still sending it when the timer fires."""
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGKILL]).start()
    return bytes(size)


def late(tasks):
    yield from tasks
    time.sleep(0.6)  # Meanwhile nothing reads the answer.


def test_a_worker_that_dies_in_the_middle_of_its_answer_is_an_error_and_no_hang():
    with Workers(2, may_fork=True) as pool:
        pool.start(int)
        assert list(pool.run(abs, [-1])) == [(0, 1)]
        ((_, answer),) = pool.run(die_while_sending, late([50_000_000]))
        assert isinstance(answer, WorkerDiedError)
        assert list(pool.run(abs, [-2])) == [(0, 2)]
    assert not multiprocessing.active_children()


def test_an_idle_worker_that_is_killed_gives_one_line_without_advice(tmp_path, monkeypatch):
    def start_and_kill(pool, preparation, start=Workers.start):
        start(pool, preparation)
        multiprocessing.active_children()[0].kill()

    monkeypatch.setattr(workers.Workers, "start", start_and_kill)
    clip = write_y4m(tmp_path / "a.y4m", flat(99, count=8))
    said = error_of("encode", clip, "-o", tmp_path / "out.266", "--intra-period", 2, "--jobs", 2)
    assert said == "error: a worker process died: it crashed, was killed or ran out of memory"
    assert not multiprocessing.active_children()


def wait_for_children(process, count):
    while len(children := psutil.Process(process.pid).children()) < count:
        assert process.poll() is None
        time.sleep(0.02)
    return children


def assert_all_end(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 60
    while any(map(is_alive, processes)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(("sign", "status"), [(signal.SIGTERM, 130), (9, -9)])
def test_workers_end_with_their_parent(tmp_path, sign, status):
    clip = write_y4m(tmp_path / "a.y4m", flat(99, 256, 256, 400))
    arguments = command("encode", clip, "-o", tmp_path / "out.266", "--intra-period", 16, "--jobs", 2)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE) as process:
        children = wait_for_children(process, 2)
        process.send_signal(sign)
        assert process.wait(60) == status
        assert_all_end(children)
        assert b"Traceback" not in process.stderr.read()


@pytest.mark.skipif(psutil.cpu_count() < 2, reason="a single core has no helper")
def test_the_compiling_helper_ends_with_its_parent(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", "import minivvc.run.encoding"], env=environment) as process:
        children = wait_for_children(process, 1)
        process.kill()
    assert_all_end(children)
    assert len(list(tmp_path.rglob("*.kernel"))) < 5  # It did not simply finish its work.
