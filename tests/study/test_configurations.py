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
        "slower": (
            "-s off --preset medium --closed-gop",
            {"mmvd_strategy": "off", "preset": "medium", "open_gop": False},
        ),
        "late": ("--low-delay --bit-depth=8", {"low_delay": True, "bit_depth": 8}),
    }
    words = [
        "bench",
        clip,
        "-o",
        tmp_path,
        "--qp",
        30,
        "--metrics",
        "psnr",
        "--gop",
        2,
        "--tool",
        "bt=off",
        "--tool",
        "bcw=off",
    ]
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
        assert "slower is -s off --closed-gop --preset medium" in stated
        assert "preset fast; intra period 64; with" in stated  # neither the order nor the depth holds for every test

    (source,) = results["sources"]
    assert shlex.split(source["command"]) == ["minivvc", *map(str, words)]
    assert source["date"][:4] == str(date.today().year)
    assert source["clips"][clip.stem]["sha256"] == hashlib.sha256(clip.read_bytes()).hexdigest()
    assert source["tests"]["Ours"]["sha256"] == hashlib.sha256((tmp_path / "mine.py").read_bytes()).hexdigest()
    assert results["environment"]["versions"]["ffmpeg"] == av.ffmpeg_version_info


def test_the_common_test_conditions_are_one_option_and_the_report_names_them(tmp_path):
    for group, rate in (("classC", 60), ("classD", 30)):
        (folder := tmp_path / group).mkdir()
        (folder / "clip.yuv").write_bytes(b"".join(plane.tobytes() for frame in moving(32, 32, 3) for plane in frame))
        (folder / "clip.cfg").write_text(f"InputFile: clip.yuv\nSourceWidth: 32\nSourceHeight: 32\nFrameRate: {rate}")
    folders = [tmp_path / "classC", tmp_path / "classD"]
    results = minivvc.bench(folders, tmp_path, "fast123", ctc="random-access", qp=30, repeats=2, metrics="psnr")
    assert "'fast123', qp=30, repeats=2, metrics='psnr', ctc='random-access')" in results["sources"][0]["command"]
    assert {(p["clip"], p["options"]["intra_period"]) for p in results["points"]} == {
        ("classC/clip", 64),
        ("classD/clip", 32),
    }
    assert len({point["options"]["lambda_scale"] for point in results["points"]}) == 2
    for name in ("report.html", "summary.tex", "jvet.csv"):
        assert "common test conditions for random access" in (tmp_path / name).read_text()


def test_benches_join_only_if_every_option_agrees(tmp_path):
    for name, options in (("a", {}), ("b", {}), ("c", {"open_gop": True})):
        write_y4m(tmp_path / f"{name}.y4m", moving(32, 32, 2))
        (sequence := tmp_path / f"{name}.cfg").write_text(f"InputFile: {name}.y4m\nIntraPeriod: {ord(name)}")
        minivvc.bench(sequence, tmp_path / name, "fast123", qp=30, metrics="psnr", **options)
    assert len(minivvc.report([tmp_path / "a", tmp_path / "b"], tmp_path / "out")["points"]) == 4
    assert "--open-gop" in error_of("report", tmp_path / "a", tmp_path / "c", "-o", tmp_path / "out")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--test", "-s newton,optimism=2"], "needs a name"),
        (["--test", "a=--frames 3"], "--frames cannot differ between tests"),
        (["--test", "a=--preset quick"], "'quick' is not one of"),
        (["--test", "a=--gop 99"], "gop must be"),
        (["--test", "a=-s 'off"], "No closing quotation"),
        (["--test", "a=-s off", "--test", "a=-s full"], "-s off and -s full are both called a"),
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
