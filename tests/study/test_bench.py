"""The bench from end to end: results, reuse, failures, and a cluster."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import ROOT, cli, command, error_of, moving, needs_posix, write_y4m

import minivvc
from minivvc.study.bench.ownership import encoder_digest
from minivvc.study.report.arithmetic import bd_rate
from minivvc_strategies import full

pytestmark = pytest.mark.usefixtures("quick_workers")

ONE_STEP = "block.evaluate(block.bases[0], 0, 0)"
HANG_ONCE = """import contextlib, os, time
with contextlib.suppress(FileExistsError):
    if block.qp > 35:  # and so not in the warm-up
        os.symlink(str(os.getppid()), VICTIM)
        time.sleep(600)
"""


def results_in(folder):
    return json.loads((folder / "results.json").read_text())


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.slow
def test_a_whole_bench(tmp_path, request):
    names = ["=cmd<b>[red]$x^$/clip.y4m", "plain/clip.y4m"]
    clips = [write_y4m(tmp_path / name, moving(32, 24, 3, seed)) for seed, name in enumerate(names)]
    out = tmp_path / "out"
    text = cli(
        "bench", *clips, "-o", out, "-s", "full", "--ablation", "--control", "full", "--repeats", 2, "-j", 2
    ).stdout
    results = results_in(out)
    assert results["format"] == 1
    assert results["environment"]["versions"]["minivvc"] == minivvc.__version__
    assert len(results["points"]) == 2 * 4 * 2 * 7
    point = next(p for p in results["points"] if (p["clip"], p["strategy"], p["qp"]) == ("plain/clip", "proposed", 27))
    plain = minivvc.encode(clips[1], qp=27).stats
    assert (point["repeat"], point["bytes"], point["psnr"]) == (0, plain["bytes"], pytest.approx(plain["psnr"]))
    assert len({p["options"]["lambda_scale"] for p in results["points"]}) == 4
    off, full, scalar, vector, *_ = results["summary"]
    assert (off["bd_rate"]["psnr"], off["delta_t"], off["eta"], full["search_ratio"]) == (0, 0, None, 100)
    assert scalar["bd_rate"] == vector["bd_rate"]
    assert full["interval"]["delta_t"] > 0
    assert "+ symmetric" in text
    assert re.search(r"full \(nudged\) +full +could be noise +[+-]\d", text)

    assert "'=cmd<b>[red]$x^$/clip" in {row["clip"] for row in csv.DictReader((out / "points.csv").open())}
    page = (out / "report.html").read_text()
    assert "=cmd&lt;b&gt;" in page
    assert page.index(text.splitlines()[0]) < page.index("<img") < page.index("<table") < page.index("<details")
    assert page.count("<table", 0, page.index("<details")) == 1
    assert "<b>" not in page
    assert re.findall(r'src="(.{5})', page) == ["data:"] * 3
    (again := tmp_path / "again").mkdir()
    shutil.copy(out / "results.json", again)
    assert (out / "tradeoff-fast.pdf").read_bytes().startswith(b"%PDF")
    request.getfixturevalue("no_plots")
    assert cli("report", again).stdout.replace(str(again), str(out)) == text
    assert (again / "summary.csv").read_bytes() == (out / "summary.csv").read_bytes()


@pytest.mark.usefixtures("no_plots")
def test_only_what_is_unchanged_is_reused(clip, tmp_path, strategy_file):
    (helper := tmp_path / "bench_helper.py").write_text("STEP = 0\n")
    name = strategy_file("from bench_helper import STEP\nblock.evaluate(block.bases[0], STEP, 0)")

    def reused(*options):
        cli("bench", clip, "-o", tmp_path / "out", "-s", name, "--qp", 30, *options)
        return results_in(tmp_path / "out")["reused"]

    assert (reused(), reused()) == (0, 2)
    helper.write_text("STEP = 1  # Python tells two edits within one second apart only by their size.\n")
    assert reused() == 0
    anchor, ours = results_in(tmp_path / "out")["points"]
    assert ours["mmvd"]["steps_tried"][0] == 0
    assert reused("-s", "fast123") == 1
    new_anchor, old, added = results_in(tmp_path / "out")["points"]
    assert old["anchor_seconds"] == anchor["cpu_seconds"] != new_anchor["cpu_seconds"] == added["anchor_seconds"]
    assert "timed apart" not in (tmp_path / "out" / "report.html").read_text()
    assert reused("--frames", 3) == 0
    write_y4m(clip, moving(seed=1))
    assert reused() == 0
    for saved in (tmp_path / "out" / "jobs").iterdir():
        saved.write_text("{")
    assert reused() == 0


def test_the_encoders_code_and_the_shipped_strategies_are_part_of_a_key(monkeypatch):
    usual, read = encoder_digest(), Path.read_bytes
    for edited, matters in (("cabac.py", True), ("metrics.py", True), ("scouting.py", True), ("latex.py", False)):
        monkeypatch.setattr(Path, "read_bytes", lambda path, name=edited: read(path) + b"#" * (path.name == name))
        assert (encoder_digest.__wrapped__() != usual) == matters


@pytest.mark.usefixtures("no_plots")
def test_only_the_metrics_that_are_asked_for(clip, tmp_path):
    def bench(metrics):
        results = minivvc.bench(clip, tmp_path, "off", qp=30, metrics=metrics)
        return results["reused"], [results["points"][0][metric] is not None for metric in ("psnr", "ssim", "vmaf")]

    assert bench("psnr,ssim") == (0, [True, True, False])
    assert bench(["psnr"]) == (1, [True, False, False])
    assert bench("vmaf") == (0, [True, False, True])
    assert "did you mean 'ssim'" in error_of("bench", clip, "-o", tmp_path, "--metrics", "psnr,sim", status=2)


@pytest.mark.usefixtures("no_plots")
def test_a_failing_or_crashing_strategy_loses_no_other(clip, tmp_path, strategy_file):
    failing, crashing = (strategy_file("1 / 0", "failing.py"), strategy_file("import os\nos._exit(3)", "crashing.py"))
    for name, message in ((failing, "ZeroDivisionError"), (crashing, "worker process died")):
        done = cli("bench", clip, "-o", tmp_path / message, "-s", name, "-s", "fast123", "--qp", 30, status=1)
        assert message in done.stderr
        assert f"strategy {name} " in done.stderr
        assert "1 of 3 encodes failed" in done.stderr
        assert [point["strategy"] for point in results_in(tmp_path / message)["points"]] == ["off", "fast123"]


@pytest.mark.usefixtures("no_plots")
def test_a_mismatch_with_the_decoder_fails_the_point(clip, tmp_path, strategy_file):
    sabotage = strategy_file("from minivvc.dsp import deblock\ndeblock.deblock = lambda *_: None")
    assert (
        "verification failed" in cli("bench", clip, "-o", tmp_path / "out", "-s", sabotage, "--qp", 40, status=1).stderr
    )


@pytest.mark.parametrize("sign", [signal.SIGINT, 9])
@pytest.mark.usefixtures("no_plots")
@needs_posix
@pytest.mark.real_warm_up
@pytest.mark.slow
def test_the_same_command_resumes(clip, tmp_path, strategy_file, sign):
    (brake := tmp_path / "brake").touch()
    name = strategy_file(
        f"import os, time\nwhile block.qp > 40 and os.path.exists({str(brake)!r}):\n    time.sleep(0.1)"
    )
    arguments = ["bench", clip, "-o", tmp_path / "out", "-s", name, "--qp", 20, "--qp", 45, "--frames", 2]
    with subprocess.Popen(
        command(*arguments), stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        wait_for(lambda: len(list(tmp_path.glob("out/jobs/*.json"))) == 2, process)
        process.send_signal(sign)
        errors = process.stderr.read()  # which ends only when the worker has gone too
    assert (b"the same command resumes" in errors) == (sign == signal.SIGINT)
    brake.unlink()
    assert "reused 2" in cli(*arguments).stderr
    assert len(results_in(tmp_path / "out")["points"]) == 4


@needs_posix
@pytest.mark.real_warm_up
@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(clip, tmp_path, strategy_file):
    distributed = pytest.importorskip("distributed")
    victim = tmp_path / "victim"
    name = strategy_file(HANG_ONCE.replace("VICTIM", repr(str(victim))) + ONE_STEP)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        workers = [
            subprocess.Popen([*worker, "--nthreads", "1", "--no-nanny", "--no-dashboard"], cwd=tmp_path)
            for _ in range(2)
        ]
        try:
            arguments = command(
                "bench",
                clip,
                "-o",
                tmp_path / "out",
                "-s",
                name,
                "--qp",
                30,
                "--qp",
                37,
                "--frames",
                2,
                "--scheduler",
                cluster.scheduler_address,
            )
            workers.append(bench := subprocess.Popen(arguments))
            wait_for(victim.is_symlink, bench)
            (tmp_path / "mine.py").rename(tmp_path / "gone.py")  # as on a machine that never had it
            os.kill(int(victim.readlink().name), signal.SIGKILL)
            assert bench.wait(200) == 0
            assert sorted(str(process.poll()) for process in workers[:2]) == ["-9", "None"]
        finally:
            for process in workers:
                process.kill()
                process.wait()
    points = results_in(tmp_path / "out")["points"]
    assert len(points) == 4
    assert (
        points[-1]["bytes"]
        == minivvc.encode(clip, qp=37, frames=2, mmvd_strategy=f"{tmp_path / 'gone.py'}:mine").stats["bytes"]
    )


def test_faults_found_before_any_work(clip, tmp_path):
    out = tmp_path / "out"
    assert "No such file" in error_of("bench", tmp_path / "absent.y4m", "-o", out)
    assert "from 0 to 63" in error_of("bench", clip, "-o", out, "--qp", 99, status=2)
    assert "cannot write" in error_of("bench", clip, "-o", clip)
    assert "cannot be a pipe" in error_of("bench", "-", "-o", out, status=2)
    assert not out.exists()
    assert "cannot read" in error_of("report", tmp_path)
    for text, message in (("[1", "damaged"), ('{"format": 1}', "damaged"), ('{"format": 2}', "has format 2")):
        (tmp_path / "results.json").write_text(text)
        assert message in error_of("report", tmp_path)


@pytest.mark.usefixtures("no_plots")
def test_results_of_format_1_still_open(tmp_path):
    shutil.copy(ROOT / "tests" / "data" / "results-format-1.json", tmp_path / "results.json")
    stored = results_in(tmp_path)["summary"][1]
    text = cli("report", tmp_path).stdout
    assert f"{stored['bd_rate']['psnr']:+.2f}" in text
    points = results_in(tmp_path)["points"]
    for plane in "yuv":
        off, ours = (
            [(p["bytes"], p["psnr"][plane]) for p in points if p["strategy"] == name]
            for name in ("off", stored["strategy"])
        )
        assert f"{bd_rate(off, ours):+.2f}" in text


@pytest.mark.usefixtures("no_plots")
@pytest.mark.slow
def test_full_gains_on_the_samples(tmp_path):
    cli("bench", "-o", tmp_path, "-s", "full", "--metrics", "psnr", "--frames", 5, "--scale", 0.4)
    results = results_in(tmp_path)
    assert {point["clip"] for point in results["points"]} == {"box", "bunny", "cockatoo", "plant"}
    assert results["summary"][1]["bd_rate"]["psnr"] < 0


def test_the_audit_agrees_with_evaluations_counted_plainly(clip, tmp_path, strategy_file):
    bases = []

    def collect(block):
        bases.append(len(block.bases))
        full(block)

    minivvc.encode(clip, qp=20, mmvd_strategy=collect)
    one, off = minivvc.audit(clip, [strategy_file(ONE_STEP), "off"], qp=20)["strategies"]
    assert (one["search_ratio"], off["search_ratio"]) == (pytest.approx(100 * len(bases) / (32 * sum(bases))), 0)
    assert "n/a" in cli("audit", clip, "--frames", 1).stdout
