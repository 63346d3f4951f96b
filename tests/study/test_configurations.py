"""Any configuration against any other: `--test` and `--anchor`, and what a bench records about itself."""

import hashlib
import json
import shlex
from datetime import date

import av
import pytest
from helpers import cli, error_of, moving, write_y4m

import minivvc

pytestmark = pytest.mark.usefixtures("quick_workers", "no_plots")


def test_each_test_is_the_encode_that_it_names(clip, tmp_path, strategy_file):
    mine = strategy_file("block.evaluate(block.bases[0], 1, 0)")
    tests = {
        "anchor": ("--tool dmvr=off", {"tools": {"bt": False, "bcw": False, "dmvr": False}}),
        "Ours": (f"-s '{mine}'", {"mmvd_strategy": mine}),
        "slower": ("-s off --preset medium --gop 8", {"mmvd_strategy": "off", "preset": "medium", "gop": 8}),
        "late": ("--low-delay --bit-depth=8", {"low_delay": True, "bit_depth": 8}),
    }
    words = ["bench", clip, "-o", tmp_path, "--qp", 30, "--gop", 2, "--tool", "bt=off", "--tool", "bcw=off"]
    words += ["--anchor", tests["anchor"][0], *(f"--test={name}={tests[name][0]}" for name in [*tests][1:])]
    text = " ".join(cli(*words).stdout.split())
    results = json.loads((tmp_path / "results.json").read_text())
    assert [point["strategy"] for point in results["points"]] == list(tests)
    for point, (_, options) in zip(results["points"], tests.values(), strict=True):
        alone = minivvc.encode(clip, **{"qp": 30, "gop": 2, "tools": {"bt": False, "bcw": False}} | options).stats
        assert (point["bytes"], point["preset"]) == (alone["bytes"], alone["options"]["preset"])
    assert {row["preset"] for row in results["summary"]} == {"fast"}  # so all share one plot
    assert results["summary"][0]["delta_t"] == 0
    for stated in (text, *((tmp_path / name).read_text() for name in ("report.html", "jvet.csv", "summary.csv"))):
        assert "with --gop 2 --tool bcw=off --tool bt=off" in stated
        assert "slower is -s off --gop 8 --preset medium" in stated

    (source,) = results["sources"]
    assert shlex.split(source["command"]) == ["minivvc", *map(str, words)]
    assert source["date"][:4] == str(date.today().year)
    assert source["clips"][clip.stem]["sha256"] == hashlib.sha256(clip.read_bytes()).hexdigest()
    assert source["tests"]["Ours"]["sha256"] == hashlib.sha256((tmp_path / "mine.py").read_bytes()).hexdigest()
    assert results["environment"]["versions"]["ffmpeg"] == av.ffmpeg_version_info


@pytest.mark.slow
def test_a_point_is_not_reused_under_another_anchor_and_no_earlier_result_is_lost(clip, tmp_path, caplog):
    def bench(**options):
        return minivvc.bench(clip, tmp_path, test={"mine": "-s newton"}, qp=30, metrics="psnr", **options)

    first = bench()
    assert "test={'mine': '-s newton'}, qp=30, metrics='psnr')" in first["sources"][0]["command"]
    assert bench()["reused"] == 2
    assert not list(tmp_path.glob("results-*"))
    second = bench(anchor="-s fast123")
    assert (second["reused"], second["anchor"]) == (0, "fast123")
    assert json.loads((tmp_path / "results-1.json").read_text())["points"] == first["points"]
    assert "earlier results are kept as" in caplog.text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--test", "-s newton,optimism=2"], "needs a name"),
        (["--test", "a=--frames 3"], "--frames cannot differ between tests"),
        (["--test", "a=--preset quick"], "'quick' is not one of"),
        (["--test", "a=--gop 99"], "gop must be"),
        (["--test", "a=-s 'off"], "No closing quotation"),
        (["--test", "a=-s off", "--test", "a=-s full"], "both called a"),
        (["--test", "off=-s full"], "both called off"),
        (["--anchor", "-s absent"], "unknown strategy"),
    ],
)
def test_a_wrong_test_is_refused_before_any_work(clip, tmp_path, words, message):
    assert message in error_of("bench", clip, "-o", tmp_path / "out", *words, status=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("words", [["--tool", "bcw=on", "--tool", "BCW=off"], ["--gop", 8, "--gop", 16]])
def test_an_option_that_is_set_twice_points_to_test(tmp_path, words):
    assert "--test" in cli("bench", tmp_path / "absent.y4m", "-o", tmp_path, *words, status=1).stderr


def test_a_helper_that_two_tests_import_late_counts_for_both(tmp_path, strategy_file):
    clip = write_y4m(tmp_path / "clip.y4m", moving(32, 32, 3))
    (helper := tmp_path / "late_helper.py").write_text("STEP = 0\n")
    body = "if block.qp > 45:\n    from late_helper import STEP\n    block.evaluate(block.bases[0], STEP, {})"
    names = [strategy_file(body.format(n), f"mine{n}.py") for n in range(2)]
    for step, text in ((0, "STEP = 0\n"), (2, "STEP = 2  # of another length\n")):
        helper.write_text(text)
        _, *points = minivvc.bench(clip, tmp_path / "out", names, qp=50, metrics="psnr")["points"]
        assert [point["mmvd"]["steps_tried"][step] > 0 for point in points] == [True, True]
