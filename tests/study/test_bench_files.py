"""A bench follows the files that a strategy uses, on this machine and on a cluster."""

import json
import multiprocessing
import os
import py_compile
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import cli

from minivvc.run import workers
from minivvc.strategy.finding.sweeps import strategy_set
from minivvc.study.bench import ownership
from minivvc.study.bench.opened import OpenedFiles
from minivvc.study.bench.participants import list_tests
from minivvc.study.bench.runner import Bench
from minivvc.study.clips import find_clips

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quick_workers")]

HEADING = """import functools, os, numpy as np
from pathlib import Path
HERE = Path(__file__).parent
def f(block, *, path: str = ""):
    block.evaluate(block.bases[0], int(step(block, path)), 0)
"""
# Each reads the step to try from the file that it is listed with.
READERS = {
    "at_import": ("code/data/a.npy", "STEP = np.load(HERE / 'data' / 'a.npy')[0]\nstep = lambda *_: STEP"),
    "mapped": ("b.npy", "step = lambda *_: np.load(HERE.parent / 'b.npy', mmap_mode='r')[0]"),
    "relative": ("c.txt", "step = lambda *_: open('c.txt').read()"),
    "listed": ("code/models/d.txt", "step = lambda *_: max(p.read_text() for p in (HERE / 'models').glob('*.txt'))"),
    "late": ("code/e.txt", "step = lambda block, _: (HERE / 'e.txt').read_text() if block.x >= 128 else 0"),
    "option": ("f.txt", "step = lambda _, path: Path(path).read_text()"),
}


def put(path, step):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(path, [step]) if path.suffix == ".npy" else path.write_text(str(step))


def write_strategy(folder, name, code):
    put(folder / "code" / f"{name}.py", HEADING + code)
    return f"{folder / 'code' / name}.py:f"


def write_readers(folder, step):
    for file, _ in READERS.values():
        put(folder / file, step)
    names = [write_strategy(folder, name, code) for name, (_, code) in READERS.items()]
    return [*names[:-1], f"{names[-1]},path={folder / 'f.txt'}"]


def longest_steps(results, qp=30):
    """Of each strategy but the anchor."""
    assert not results["failures"]
    return [
        int(np.flatnonzero(p["mmvd"]["steps_tried"])[-1])
        for p in results["points"]
        if p["qp"] == qp and p["mmvd"]["table"]
    ]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Without the report, which takes longer than these encodes. The clip is wider than the warm-up's."""
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    (clip := tmp_path / "clip_144x16.yuv").write_bytes(np.random.default_rng(0).bytes(144 * 24 * 2))

    def run(names, qps=(30,), output=tmp_path / "out", progress=lambda *_: None, **options):
        tests = list_tests(None, strategy_set(names).strategies, None, None)
        settings = {"metrics": ("psnr",), "processes": 1, "scheduler": None, "fresh": False} | options
        return Bench(output, find_clips(clip), tests, ["fast"], qps, 1, {}, **settings).run("", progress)

    return run


def test_results_follow_the_data(bench):
    home = Path.cwd()
    names = write_readers(home, 1)
    assert longest_steps(bench(names)) == [1] * 6
    put(home / "code" / "unrelated.txt", 0)
    assert bench(names)["reused"] == 7
    write_readers(home, 2)
    results = bench(names)
    assert (results["reused"], longest_steps(results)) == (0, [2] * 6)
    put(home / "code" / "models" / "new.txt", 3)
    results = bench(names)
    assert (results["reused"], longest_steps(results)) == (5, [2, 2, 2, 3, 2, 2])
    put(home / "elsewhere" / "c.txt", 4)
    os.chdir(home / "elsewhere")
    assert longest_steps(bench(names))[2] == 4


def test_a_file_that_was_missing_or_a_link_that_moves(bench):
    home = Path.cwd()
    names = [
        write_strategy(home, "optional", "step = lambda *_: open('a').read() if os.path.exists('a') else 0"),
        write_strategy(home, "linked", "step = lambda *_: (Path('latest').resolve() / 'b').read_text()"),
    ]
    for step in (1, 2):
        put(home / f"v{step}" / "b", step)
    (home / "latest").symlink_to("v1")
    assert longest_steps(bench(names)) == [0, 1]
    put(home / "a", 3)
    (home / "latest").unlink()
    (home / "latest").symlink_to("v2")
    assert longest_steps(bench(names)) == [3, 2]


def test_data_that_an_installed_plugin_loads_once_counts_for_every_job_and_entrant(bench, monkeypatch):
    site = Path.cwd() / "site-packages"
    loader = "import pkgutil\nonce = functools.cache(pkgutil.get_data)\nstep = lambda *_: once('trained', 'data/step')"
    put(site / "trained" / "__init__.py", HEADING + loader)
    put(site / "trained-1.dist-info" / "METADATA", "Name: trained\nVersion: 1\n")
    put(site / "trained-1.dist-info" / "RECORD", "trained/__init__.py,,\n")
    put(site / "trained-1.dist-info" / "entry_points.txt", "[minivvc.mmvd_strategies]\ntrained = trained:f\n")
    monkeypatch.syspath_prepend(site)
    for step, reused in ((1, 0), (1, 6), (2, 0)):
        put(site / "trained" / "data" / "step", step)
        results = bench(["trained", "trained,path=x"], qps=(30, 35))
        assert (results["reused"], longest_steps(results, 35)) == (reused, [step] * 2)


@pytest.mark.usefixtures("no_plots")
def test_its_own_files_and_the_benchs_do_not_make_a_result_stale(clip, tmp_path):
    code = "os.listdir(HERE)\nwith open(HERE / 'log.txt', 'a') as log: log.write('ran')\nstep = lambda *_: 0"
    name = write_strategy(tmp_path, "logging_one", code)
    for options, reused in (([], 0), ([], 2), (["--fresh"], 0)):
        cli("bench", clip, "-o", tmp_path / "code", "-s", name, "--qp", 30, *options)
        assert json.loads((tmp_path / "code" / "results.json").read_text())["reused"] == reused


def test_a_strategy_that_rewrites_what_it_reads_is_measured_every_time(bench):
    put(Path("n").absolute(), 0)
    name = write_strategy(
        Path.cwd(), "learning", "N = int(open('n').read())\nPath('n').write_text(str(N + 1))\nstep = lambda *_: N"
    )
    assert longest_steps(bench([name])) < longest_steps(bench([name]))


def test_retraining_during_a_bench_mixes_no_versions(bench):
    home = Path.cwd()
    names = write_readers(home, 1)
    fixed = write_strategy(home, "fixed", f"step = lambda *_: open({str(home / 'c.txt')!r}).read()")

    def retrain(done, _):
        if done:
            write_readers(home, 2)

    results = bench([*names, fixed], qps=(30, 35, 40), progress=retrain)
    failures, results["failures"] = results["failures"], []
    assert longest_steps(results, 40) == [1] * 6
    assert {point["strategy"] for point in failures} == {fixed}
    assert f"did not find {home / 'c.txt'} as it was" in failures[0]["error"]


@pytest.mark.parametrize(
    "code",
    [
        "STEP = subprocess.check_output([sys.executable, '-S', '-c', 'print(open(\"2/0\").read())'])",
        "STEP = max(len(glob.glob('2/*')) - 1, 0)",
        "STEP = os.access('2/1', os.R_OK)",
    ],
    ids=["child process", "glob", "access"],
)
def test_the_warm_up_notices_what_no_opened_file_shows(bench, code):
    put(Path("2/0").absolute(), 0)
    name = write_strategy(Path.cwd(), "indirect", f"import glob, subprocess, sys\n{code}\nstep = lambda *_: STEP")
    assert [(results["reused"], longest_steps(results)) for results in (bench([name]), bench([name]))] == [
        (0, [0]),
        (2, [0]),
    ]

    def change(done, _):
        for file in ("2/0", "2/1") if done else ():
            put(Path(file).absolute(), 1)

    *_, failure = bench([name], qps=(30, 35, 40), progress=change, fresh=True)["failures"]  # 35 is under way by then
    assert (failure["qp"], "does not choose as it did" in failure["error"]) == (40, True)
    results = bench([name])
    assert (results["reused"], longest_steps(results)) == (0, [1])


def test_an_environment_variable_counts_even_if_the_warm_up_does_not_show_it(bench, monkeypatch):
    monkeypatch.setattr(workers, "multiprocessing", multiprocessing)  # a fork server would keep its own environment
    name = write_strategy(Path.cwd(), "set", "step = lambda block, _: os.environ['FAR'] if block.x >= 128 else 0")
    for step in (1, 2):
        monkeypatch.setenv("FAR", str(step))
        assert longest_steps(bench([name])) == [step]


def test_a_helper_in_a_temporary_folder_is_the_strategys_own_work(bench):
    code = """import gc, runpy, tempfile
gc.collect()  # which removes the folder of an earlier import
FOLDER = tempfile.TemporaryDirectory()
Path(FOLDER.name, 'helper.py').write_text('STEP = 2')
STEP = runpy.run_path(FOLDER.name + '/helper.py')['STEP']
step = lambda *_: STEP"""
    name = write_strategy(Path.cwd(), "building", code)
    assert [(results["reused"], longest_steps(results)) for results in (bench([name]), bench([name]))] == [
        (0, [2]),
        (2, [2]),
    ]


@pytest.mark.parametrize("prefix", [None, "bytecode"])
def test_bytecode_stands_for_its_source_wherever_python_keeps_it(tmp_path, monkeypatch, prefix):
    monkeypatch.setattr(sys, "pycache_prefix", prefix and str(tmp_path / prefix))
    (source := tmp_path / "helper.py").write_text("STEP = 2")
    files = OpenedFiles()
    files.note(py_compile.compile(str(source)))
    assert list(files.findings()) == [str(source)]


def test_a_standard_library_behind_a_link_is_nobodys_own(tmp_path, monkeypatch):
    (link := tmp_path / "opt").symlink_to(Path(json.__file__).parents[1])
    monkeypatch.setattr(ownership.sysconfig, "get_path", lambda _: str(link))
    monkeypatch.setattr(os, "__file__", str(link / "os.py"))
    monkeypatch.setattr(ownership, "_foreign_folders", ownership._foreign_folders.__wrapped__)
    files = [json.__file__, link / "json" / "__init__.py", np.__file__, tmp_path / "mine.py"]
    assert [ownership.is_authors(str(file)) for file in files] == [False, False, False, True]


def test_a_strategy_that_throws_dice_runs_but_is_never_reused(bench, caplog):
    name = write_strategy(Path.cwd(), "dice", "import random\nstep = lambda *_: random.randrange(8)")
    assert [(results["reused"], results["failures"]) for results in (bench([name]), bench([name]))] == [(0, [])] * 2
    assert "does not repeat itself" in caplog.text


def test_a_file_that_never_holds_still_ends_the_retries(bench):
    put(restless := Path("restless").absolute(), 0)
    touch = f"os.system('echo >> {restless}')"
    code = f"step = lambda block, _: [open({str(restless)!r}).read(), {touch}][1] if block.x >= 128 else 0"
    (failure,) = bench([write_strategy(Path.cwd(), "racing", code)])["failures"]
    assert f"did not find {restless}" in failure["error"]


@pytest.mark.real_warm_up
@pytest.mark.slow
def test_files_travel_to_a_cluster_and_a_crash_costs_it_no_worker(bench, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    home, start = Path.cwd(), Bench._start
    names = write_readers(home, 2)[2:5]  # a relative path, a listing, and a file that the warm-up does not reach
    crashing = write_strategy(home, "crashing", "step = lambda block, _: os.abort() if block.x >= 128 else 0")

    def without_the_files(*arguments):
        """The worker sees none of them, and the bench sees them whenever it looks."""
        shutil.copytree(home, spare := tmp_path / "spare", dirs_exist_ok=True)
        for path in home.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        outcomes = list(start(*arguments))
        shutil.copytree(spare, home, dirs_exist_ok=True)
        yield from outcomes

    monkeypatch.setattr(Bench, "_start", without_the_files)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        with subprocess.Popen([*command, "--nthreads", "1", "--no-dashboard"], cwd=tmp_path) as worker:
            try:
                with distributed.Client(cluster) as client:
                    client.wait_for_workers(1)
                    before = client.run(os.getpid)
                    assert longest_steps(bench(names, scheduler=cluster.scheduler_address)) == [2] * 3
                    (failure,) = bench([crashing], scheduler=cluster.scheduler_address)["failures"]
                    assert client.run(os.getpid) == before
            finally:
                worker.terminate()
    assert f"strategy {crashing} was running" in failure["error"]
    assert bench(names)["reused"] == 4
