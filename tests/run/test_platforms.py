"""What Windows and macOS do differently, simulated."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import wait
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import decode, error_of

import minivvc
from minivvc.jit.clock import fine_enough
from minivvc.run import workers
from minivvc.run.outputs import is_standard_output
from minivvc.strategy.finding.loader import split_file_form

IN_A_POOL = """
import multiprocessing, sys, minivvc

def encode(jobs):
    return minivvc.encode(sys.argv[1], intra_period=3, jobs=jobs).data

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        one, two = pool.map(encode, [1, 2])
    print(one == two)
"""


def test_a_clock_that_ticks_slowly_gives_way_to_the_wall_clock():
    assert fine_enough(lambda: time.thread_time() // 0.0156 * 0.0156) is time.perf_counter
    assert fine_enough(time.monotonic) is time.monotonic


def test_standard_output_is_known_though_pipes_and_devices_have_no_number(monkeypatch):
    nameless = SimpleNamespace(st_dev=0, st_ino=0)
    with monkeypatch.context() as patched:
        patched.setattr(os, "fstat", lambda _: nameless)
        patched.setattr(Path, "stat", lambda _: nameless)
        found = [is_standard_output(path) for path in ("-", os.devnull, "other")]
    assert found == [True, False, False]


def test_an_output_that_a_player_holds_loses_no_work(clip, tmp_path, monkeypatch):
    (held := tmp_path / "out.266").write_bytes(b"old")
    replace = Path.replace

    def refusing(source, target):
        if target == held:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    message = error_of("encode", clip, "-o", held, "--stats", tmp_path / "stats.json")
    (kept,) = tmp_path.glob("out-*.266")
    assert str(kept) in message
    assert (held.read_bytes(), len(decode(kept)), (tmp_path / "stats.json").exists()) == (b"old", 5, True)


def test_no_temporary_file_is_opened_again_by_its_name(clip, tmp_path, monkeypatch):
    """On Windows they have names, which cannot be used while they are open."""

    def with_a_useless_name(*arguments, **options):
        file = tempfile.NamedTemporaryFile(*arguments, **options, delete=False)  # noqa: SIM115
        Path(file.name).unlink()
        return file

    monkeypatch.setattr(tempfile, "TemporaryFile", with_a_useless_name)
    minivvc.encode(clip, tmp_path / "out.mp4", verify=True)
    assert len(decode(tmp_path / "out.mp4")) == 5
    blocks = minivvc.audit(clip, "off", dataset=tmp_path / "blocks.npz")["blocks"]
    assert len(np.load(tmp_path / "blocks.npz")["costs"]) == blocks > 0


def test_a_strategy_file_may_have_a_drive_and_capitals(clip, strategy_file):
    assert split_file_form(r"C:\work\MINE.PY:f,path=D:\a") == (Path(r"C:\work\MINE.PY"), "f", r",path=D:\a")
    name = strategy_file("assert __file__.endswith('MINE.PY')\nblock.evaluate(block.bases[0], 0, 0)", "MINE.PY")
    assert minivvc.encode(clip, mmvd_strategy=name).stats["mmvd"]["evaluations"] > 0


def test_ctrl_c_is_heard_while_workers_run(monkeypatch):
    """Windows hears it only when a wait ends."""

    def deaf_wait(*arguments):
        wait(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(workers, "wait", deaf_wait)
    with pytest.raises(KeyboardInterrupt), workers.Workers(1) as pool:
        pool.start()
        next(pool.run(time.sleep, [3600]))
    assert not multiprocessing.active_children()


def test_jobs_work_inside_a_pool(clip, tmp_path):
    (tmp_path / "script.py").write_text(IN_A_POOL)
    done = subprocess.run([sys.executable, tmp_path / "script.py", clip], capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr
