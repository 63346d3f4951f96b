"""The bench from end to end: its results, the isolation of its tests, resuming, failures, and a cluster."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from helpers import cli, command, error_of, moving, needs_posix, write_y4m

import minivvc
from minivvc.study.bench import provenance, runner

pytestmark = pytest.mark.usefixtures("quick_workers")
QUICK = {"qp": 30, "metrics": "psnr", "frames": 3}
QUICKLY = ["--qp", 30, "--metrics", "psnr", "--frames", 3]
# Each strategy tries the step that it has read, but only in the first three blocks that its state has seen.
STATEFUL = {
    "a global": "SEEN = []\nseen = lambda: SEEN",
    "a helper": "import helper\nseen = lambda: helper.SEEN",
    "a late import": "def seen():\n    import late\n    return late.SEEN",
    "a class": "class State:\n    SEEN = []\nseen = lambda: State.SEEN",
    "a cache": "import functools\n@functools.cache\ndef seen():\n    return []",
    "no pickle": "import threading, helper\nLOCK = threading.Lock()\nseen = lambda: LOCK and helper.SEEN",
}
SEARCH = """
def mine(block, *, twin: int = 0):
    seen().append(block.x)
    if len(seen()) <= 3:
        block.evaluate(block.bases[0], STEP, 0)
"""
SEEN = []


def results_in(folder):
    return json.loads((folder / "results.json").read_text())


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.slow
def test_a_whole_bench(tmp_path):
    names = ["=cmd<b>[red]$x^$/clip.y4m", "plain/clip.y4m"]
    clips = [write_y4m(tmp_path / name, moving(32, 24, 3, seed)) for seed, name in enumerate(names)]
    out = tmp_path / "out"
    words = ["-s", "full", "--ablation", "--control", "full", "--metrics", "psnr,ssim"]
    text = cli("bench", *clips, "-o", out, *words, "-j", 2).stdout
    results = results_in(out)
    assert (results["format"], len(results["points"])) == (2, 2 * 4 * 7)
    point = next(p for p in results["points"] if (p["clip"], p["strategy"], p["qp"]) == ("plain/clip", "proposed", 27))
    plain = minivvc.encode(clips[1], qp=27).stats
    assert (point["repeat"], point["bytes"], point["psnr"]) == (0, plain["bytes"], pytest.approx(plain["psnr"]))
    assert (point["ssim"]["y"] > 0.9, point["vmaf"]) == (True, None)
    assert {p["options"]["lambda_scale"] for p in results["points"]} == {1, 1.003}
    off, full, scalar, vector, *_ = results["summary"]
    assert (off["bd_rate"]["psnr"], off["delta_t"], off["eta"], full["search_ratio"]) == (0, 0, None, 100)
    assert scalar["bd_rate"] == vector["bd_rate"]
    assert "full (nudged)" in text and "full (nudged)" not in results["answers"][0]["ranking"]

    sheet = [row for row in csv.DictReader((out / "jvet.csv").open()) if row["clip"] == "plain/clip"]
    seconds = {name: sum(float(r["cpu_seconds"]) for r in sheet if r["strategy"] == name) for name in ("off", "full")}
    row = next(row for row in results["clips"] if (row["clip"], row["strategy"]) == ("plain/clip", "full"))
    assert 100 * seconds["full"] / seconds["off"] - 100 == pytest.approx(row["delta_t"])
    assert "'=cmd<b>[red]$x^$/clip" in {row["clip"] for row in csv.DictReader((out / "points.csv").open())}
    page, tex = (out / "report.html").read_text(), (out / "summary.tex").read_text()
    assert "=cmd&lt;b&gt;" in page and "<b>" not in page
    assert re.findall(r"caption\{(\w+)", tex) == ["BD", "Ablation", "MMVD"]
    assert f"{{full}} & {full['evaluations_per_ctu']:.0f} (100.00 \\%)" in tex


@pytest.mark.usefixtures("no_plots")
def test_each_test_gets_a_fresh_copy_of_what_was_loaded_at_the_start(clip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("helper.py", "late.py"):
        Path(name).write_text("SEEN = []")
    Path("step.txt").write_text("2")
    for n, (kind, state) in enumerate(STATEFUL.items()):
        step = "2" if kind == "no pickle" else "int(open('step.txt').read())"
        Path(f"mine{n}.py").write_text(f"{state}\nSTEP = {step}\n{SEARCH}")

    def edit(*_):
        for file in [*Path().glob("mine*.py"), Path("step.txt")]:
            file.write_text("1 / 0")

    names = [f"mine{n}.py:mine,twin=0,1" for n in range(len(STATEFUL))]
    results = minivvc.bench(clip.name, "out", names, **QUICK | {"qp": [20, 30]}, progress=edit)
    tried = [point["mmvd"]["steps_tried"] for point in results["points"] if point["strategy"] != "off"]
    assert (tried, results["failures"]) == ([[0, 0, 3, 0, 0, 0, 0, 0]] * 24, [])
    assert str(tmp_path) not in Path("out/results.json").read_text()


@pytest.mark.usefixtures("no_plots")
def test_functions_that_share_a_global_do_not_disturb_each_other(clip, tmp_path):
    def first(block):
        SEEN.append(block.x)
        if len(SEEN) <= 3:
            block.evaluate(block.bases[0], 0, 0)

    def second(block):
        first(block)

    results = minivvc.bench(clip, tmp_path, [first, second], **QUICK)
    assert ([point["mmvd"]["evaluations"] for point in results["points"]], SEEN) == ([0, 3, 3], [])
    assert results == results_in(tmp_path)
    lock = threading.Lock()
    with pytest.raises(minivvc.UsageError, match=r"cannot be copied .* functools\.cache"):
        minivvc.bench(clip, tmp_path, lambda block: lock)


@pytest.mark.usefixtures("no_plots")
def test_a_bench_measures_afresh_and_overwrites_nothing(clip, tmp_path, strategy_file, caplog):
    name = strategy_file(f"block.evaluate(block.bases[0], int(open({str(tmp_path / 'step')!r}).read()), 0)")
    runs = []
    for step in (1, 2):
        (tmp_path / "step").write_text(str(step))
        runs.append(minivvc.bench(clip, tmp_path / "out", name, **QUICK))
        assert runs[-1]["points"][1]["mmvd"]["steps_tried"][step] > 0
    assert json.loads((tmp_path / "out" / "results-1.json").read_text()) == runs[0]
    assert "results-1.json" in caplog.text


@pytest.mark.usefixtures("no_plots")
def test_resuming_adds_what_is_missing_and_refuses_any_difference(clip, tmp_path, strategy_file, monkeypatch):
    name, out = strategy_file("pass"), tmp_path / "out"
    words = ["bench", clip, "-o", out, "-s", name, *QUICKLY, "--qp", 35, "--resume"]
    cli(*words)
    before = results_in(out)["points"]
    next((out / "jobs").glob("*-35-0.json")).write_text("{")
    cli(*words)
    after = results_in(out)
    assert (after["reused"], after["points"][:2], len(after["points"])) == (2, before[:2], 4)

    def difference(*more):
        return re.search("has changed: (.*);", error_of(*words, *more, status=2))[1]

    assert difference("--start", 1) == "the option start"
    assert difference("--qp", 40, "-s", "full") == "--qp, the test full"
    with monkeypatch.context() as patched:
        patched.setattr(runner, "code", dict)
        assert difference() == "minivvc's code"
    write_y4m(clip, moving(seed=1))
    strategy_file("pass  # edited")
    assert difference() == f"the test {name}, the clip clip"
    assert results_in(out) == after


def test_the_checksum_covers_the_encoder_and_the_shipped_strategies(monkeypatch):
    usual, read = provenance.code(), Path.read_bytes
    for edited, matters in (("cabac.py", True), ("metrics.py", True), ("paper.py", True), ("latex.py", False)):
        monkeypatch.setattr(Path, "read_bytes", lambda path, name=edited: read(path) + b"#" * (path.name == name))
        assert (provenance.code.__wrapped__() != usual) == matters


@pytest.mark.usefixtures("no_plots")
def test_a_failing_or_crashing_strategy_loses_no_other(clip, tmp_path, strategy_file):
    failing, crashing = (strategy_file("1 / 0", "failing.py"), strategy_file("import os\nos._exit(3)", "crashing.py"))
    done = cli("bench", clip, "-o", tmp_path, "-s", failing, "-s", crashing, "-s", "fast123", *QUICKLY, status=1)
    assert "2 of 4 encodes failed" in done.stderr
    results = results_in(tmp_path)
    errors = {point["strategy"]: point["error"] for point in results["failures"]}
    assert "ZeroDivisionError" in errors[failing] and "worker process died" in errors[crashing]
    assert [point["strategy"] for point in results["points"]] == ["off", "fast123"]


@pytest.mark.usefixtures("no_plots")
def test_a_mismatch_with_the_decoder_fails_the_point(clip, tmp_path, strategy_file):
    sabotage = strategy_file(
        "from minivvc.run.verification import LockstepDecoder as D\nfrom dataclasses import replace\n"
        "D.plain = getattr(D, 'plain', D.decode)\n"
        "D.decode = lambda self, picture: D.plain(self, replace(picture, reconstruction=picture.source))"
    )
    assert (
        "verification failed" in cli("bench", clip, "-o", tmp_path / "out", "-s", sabotage, *QUICKLY, status=1).stderr
    )


@pytest.mark.usefixtures("no_plots")
@needs_posix
@pytest.mark.slow
def test_ctrl_c_ends_a_command_too_and_the_bench_resumes(clip, tmp_path):
    (brake := tmp_path / "brake").touch()
    script = f"while [ $1 = 45 -a -e {brake} ]; do echo $$ > {brake}; sleep 600; done; cp $0 $2"
    words = ["bench", clip, "-o", tmp_path / "out", "--command", f"slow=sh -c '{script}' {{input}} {{qp}} {{output}}"]
    words += [*QUICKLY, "--qp", 45]
    (scratch := tmp_path / "scratch").mkdir()
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(scratch)}}
    with subprocess.Popen(command(*words), preexec_fn=lambda: signal.signal(2, signal.SIG_DFL), **options) as process:
        wait_for(brake.read_text, process)
        shell = psutil.Process(int(brake.read_text()))
        process.send_signal(signal.SIGINT)
        assert b"--resume" in process.stderr.read()
    assert not shell.is_running() or shell.status() == psutil.STATUS_ZOMBIE
    assert not list(scratch.iterdir())
    brake.unlink()
    assert "resumed with 2" in cli(*words, "--resume").stderr
    assert len(results_in(tmp_path / "out")["points"]) == 4


@pytest.mark.usefixtures("no_plots")
@needs_posix
@pytest.mark.slow
def test_a_cluster_uses_every_worker_and_survives_losing_one(clip, tmp_path, strategy_file):
    distributed = pytest.importorskip("distributed")
    (seen := tmp_path / "seen").mkdir()
    # Each job waits until both workers have one. Then the job at QP 45 kills its worker, once.
    name = strategy_file(f"""import os, pathlib, time
seen = pathlib.Path({str(seen)!r})
(seen / str(os.getppid())).touch()
while len(list(seen.iterdir())) < 2:
    time.sleep(0.05)
if block.qp > 40 and not (seen / "killed").exists():
    (seen / "killed").touch()
    os.kill(os.getppid(), 9)""")
    (site := tmp_path / "site" / "minivvc").mkdir(parents=True)
    (site / "__init__.py").write_text("raise ImportError('the scheduler has no minivvc')")
    dask, address = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    common = ["--scheduler-file", address, "--host", "127.0.0.1", "--no-dashboard"]
    with ExitStack() as stack:

        def start(*words, folder=tmp_path):
            process = stack.enter_context(subprocess.Popen([*dask, *words, *common], cwd=folder))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", folder=site.parent)
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(address.exists, scheduler)
        with distributed.Client(scheduler_file=address) as client:
            client.wait_for_workers(2)
            where = client.scheduler.address
        results = minivvc.bench(clip, tmp_path / "out", name, **QUICK | {"qp": [20, 45]}, scheduler=where)
        assert Counter(worker.poll() for worker in workers) == {-9: 1, None: 1}
    assert (len(results["points"]), results["failures"]) == (4, [])


def test_faults_found_before_any_work(clip, tmp_path):
    out = tmp_path / "out"
    assert "No such file" in error_of("bench", tmp_path / "absent.y4m", "-o", out)
    assert "from 0 to 63" in error_of("bench", clip, "-o", out, "--qp", 99, status=2)
    assert "cannot write" in error_of("bench", clip, "-o", clip)
    assert "cannot be a pipe" in error_of("bench", "-", "-o", out, status=2)
    assert "did you mean 'ssim'" in error_of("bench", clip, "-o", out, "--metrics", "psnr,sim", status=2)
    assert "not both" in error_of("bench", clip, "-o", out, "--fresh", "--resume", status=2)
    assert "time_price must be" in error_of("bench", clip, "-o", out, "--time-price", "nan", status=2)
    assert not out.exists()
    (out / "jobs" / "mine").mkdir(parents=True)
    assert "is in the way" in error_of("bench", clip, "-o", out, status=2)


@pytest.mark.usefixtures("no_plots")
@pytest.mark.slow
def test_full_gains_on_the_samples(tmp_path):
    results = minivvc.bench(None, tmp_path, "full", metrics="psnr", frames=5, scale=0.4)
    assert results["answers"][0]["clips"] == ["box", "bunny", "cockatoo", "plant"]
    assert results["summary"][1]["bd_rate"]["psnr"] < 0
