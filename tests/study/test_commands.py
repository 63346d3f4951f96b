"""Other encoders as tests. The encoder here is a script around PyAV's x264."""

import shlex
import sys

import numpy as np
import pytest
from helpers import decode, error_of, moving, planes

import minivvc

pytestmark = pytest.mark.usefixtures("quick_workers", "no_plots")

ENCODER = """
import itertools, shutil, sys, av

source, qp, output, kind, frames, kept = sys.argv[1:]
with av.open(source) as old, av.open(output, "w", format=kind) as new:
    stream = new.add_stream("libx264", 25, {"qp": qp, "threads": "1"}, width=64, height=48)
    for frame in [*itertools.islice(old.decode(video=0), int(frames)), None]:
        new.mux(stream.encode(frame))
shutil.copy(output, kept)
print("first words", "2", "3", "4", "last words", sep="\\n", file=sys.stderr)
"""


def python(*words):
    return shlex.join([sys.executable, *map(str, words)])


@pytest.fixture
def x264(tmp_path):
    (script := tmp_path / "an encoder; really.py").write_text(ENCODER)
    return lambda kind, frames=9: python(script, "{input}", "{qp}", "{output}", kind, frames, tmp_path / kind)


def test_a_command_gets_the_same_frames_and_can_be_the_anchor(clip, tmp_path, x264):
    commands = {"raw": x264("h264"), "boxed": x264("mp4")}
    options = {"qp": 30, "start": 1, "frames": 3, "bit_depth": 8, "metrics": "psnr"}
    results = minivvc.bench(clip, tmp_path / "out", "off", command=commands, anchor="raw", **options)
    raw, _, boxed = results["points"]
    assert (results["anchor"], raw["strategy"], raw["bytes"]) == ("raw", "raw", (tmp_path / "h264").stat().st_size)
    assert abs(boxed["bytes"] - raw["bytes"]) < 100 < 500 < (tmp_path / "mp4").stat().st_size - boxed["bytes"]
    errors = [
        np.mean((planes(a)[0] - b[0] * 1.0) ** 2) for a, b in zip(decode(tmp_path / "mp4"), moving()[1:4], strict=True)
    ]
    assert raw["psnr"]["y"] == pytest.approx(np.mean(10 * np.log10(255**2 / np.array(errors))))
    assert raw["cpu_seconds"] > 0
    assert "includes reading" in (tmp_path / "out" / "report.html").read_text()


def test_a_command_that_goes_wrong_fails_only_its_own_test(clip, tmp_path, x264):
    commands = {
        "failing": python("-c", "exit('no such preset')"),
        "idle": python("-c", ""),
        "garbled": python("-c", "import sys; open(sys.argv[1], 'w').write('text')", "{output}"),
        "short": x264("h264", 2),
    }
    results = minivvc.bench(clip, tmp_path, command=commands, qp=30, metrics="psnr", bit_depth=8)
    failing, idle, garbled, short = (point["error"] for point in results["failures"])
    assert failing == "it ended with status 1, and said: no such preset"
    assert idle == "it wrote nothing to {output}"
    assert "{output}" in garbled
    assert short == "it wrote only 2 of 5 frames, and said: 2 | 3 | 4 | last words"
    assert [point["strategy"] for point in results["points"]] == ["off"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("x265 {input}", "needs a name"), ("a=absent-encoder", "no such program"), ("a='x", "No closing quotation")],
)
def test_a_wrong_command_is_refused_before_any_work(clip, tmp_path, text, message):
    assert message in error_of("bench", clip, "-o", tmp_path / "out", "--command", text, status=2)
