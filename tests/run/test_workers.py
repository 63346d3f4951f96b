"""Workers end cleanly, whenever they are interrupted or killed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from multiprocessing.connection import Connection

import psutil
import pytest
from helpers import command, error_of, flat, needs_posix, write_y4m

from minivvc import MinivvcError
from minivvc.run import parallel
from minivvc.run.workers import Workers

pytestmark = needs_posix


def die_while_sending(size):
    """Die with the first part of a large answer in the pipe."""

    def send_half(connection, data):
        os.write(connection.fileno(), bytes(data)[:100])
        if len(data) > 100:
            os.kill(os.getpid(), signal.SIGKILL)

    Connection._send = send_half
    return bytes(size)


def test_a_worker_that_dies_in_the_middle_of_its_answer_is_an_error_and_no_hang():
    with Workers(2, may_fork=True) as pool:
        pool.start()
        ((_, answer),) = pool.run(die_while_sending, [1_000_000])
        assert "worker process died" in str(answer)
    assert not multiprocessing.active_children()


def test_a_crash_costs_no_other_task():
    with Workers(2, may_fork=True) as pool:
        pool.start()
        answers = dict(pool.run(eval, ["1", "__import__('os')._exit(3)", "1 / 0", "4"]))
    assert [str(answers[n])[:21] for n in range(4)] == ["1", "a worker process died", "division by zero", "4"]


def test_workers_that_are_killed_give_one_line_without_advice(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_encode_period", die_while_sending)
    monkeypatch.setattr(parallel, "_periods", lambda *_: [1_000_000])
    clip = write_y4m(tmp_path / "a.y4m", flat(99, count=8))
    said = error_of("encode", clip, "-o", tmp_path / "out.266", "--intra-period", 2, "--jobs", 2)
    assert said == "error: a worker process died: it crashed, was killed or ran out of memory"
    assert not multiprocessing.active_children()


def test_an_idle_worker_that_is_killed_is_an_error_and_no_hang():
    with Workers(1, may_fork=True) as pool:
        pool.start()
        ((_, worker),) = pool.run(eval, ["__import__('os').getpid()"])
        os.kill(worker, signal.SIGKILL)
        with pytest.raises(MinivvcError, match="worker process died"):
            raise next(pool.run(abs, [1]))[1]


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
