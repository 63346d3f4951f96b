"""The textbook encoder against FFmpeg, and its strategies against the shipped ones."""

import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, assert_same, decode, flat, moving, noise, planes
from packaging.requirements import Requirement

import minivvc
from minivvc import textbook
from minivvc.strategy import mmvd_strategy
from minivvc.textbook import block as block_module


def encode_exactly(frames, *arguments):
    data, reconstruction = textbook.encode(frames, *arguments)
    assert_same([planes(frame) for frame in decode(data)], reconstruction)
    assert_same(textbook.decode(data), reconstruction)
    assert [plane.shape for frame in reconstruction for plane in frame] == [p.shape for f in frames for p in f]
    return data, reconstruction


@pytest.mark.parametrize(
    ("frames", "qp", "strategy"),
    [
        (moving(2, 2, 1), 32, "proposed"),
        (moving(70, 10, 2), 0, "off"),
        (moving(10, 134, 4), 22, "proposed"),
        (moving(24, 18, 20, speed=(2.3, -1.4)), 27, "fast123"),
        (moving(16, 8, 75), 37, "proposed"),  # the picture order count wraps at 64
        (moving(40, 32, 3, speed=(30, 9)), 51, "full"),
        (noise(32, 24, 3), 63, "full"),
        (noise(18, 18, 3), 1, "proposed"),
        (flat(255, 16, 16, 2) + flat(0, 16, 16, 2), 10, "proposed"),
    ],
)
def test_ffmpeg_decodes_every_sample(frames, qp, strategy):
    encode_exactly(frames, qp, strategy)


def test_a_real_clip_uses_every_tool_and_each_pays(monkeypatch):
    frames = [planes(frame.reformat(96, 80, "yuv420p")) for frame in decode(SAMPLES["cockatoo"], False)[:9]]
    units = []
    choose = block_module.BlockEncoder.choose
    monkeypatch.setattr(block_module.BlockEncoder, "choose", lambda self: units.append(b := choose(self)) or b)
    data, reconstruction = encode_exactly(frames, 27)
    assert {coded.unit.kind.name for coded in units} == {"INTRA", "AMVP", "MERGE", "MMVD"}
    assert {coded.unit.motion.weights for coded in units if coded.unit.motion} >= {(8, 0), (0, 8), (4, 4), (3, 5)}

    errors = [np.mean((a[0].astype(int) - b[0]) ** 2) for a, b in zip(frames, reconstruction, strict=True)]
    assert 10 * np.log10(255**2 / np.mean(errors)) > 35
    assert len(data) < 0.6 * len(frames) * len(textbook.encode(frames[:1], 30)[0])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("full", {}),
        ("fast123", {}),
        ("proposed", {}),
        ("proposed", {"cross": False}),
        ("proposed", {"symmetric": False}),
        ("proposed", {"cross": False, "symmetric": False}),
    ],
)
def test_in_the_tuned_encoder_a_strategy_chooses_what_the_shipped_one_chooses(name, options):
    @mmvd_strategy  # so that it gets rectangles too
    def plain(block):
        getattr(textbook, name)(block, **options)

    shipped = ",".join([name, *(f"{option}={value}" for option, value in options.items())])
    for settings in ({"preset": "medium"}, {"low_delay": True, "bit_depth": 8, "mmvd_table": 2}):
        ours, theirs = (
            minivvc.encode(SAMPLES["cockatoo"], mmvd_strategy=each, frames=5, scale="96x64", qp=27, **settings)
            for each in (plain, shipped)
        )
        assert ours.data == theirs.data
        assert ours.stats["mmvd"]["steps_tried"] == theirs.stats["mmvd"]["steps_tried"]
        assert ours.stats["mmvd"]["evaluations"] > 50


def test_a_function_is_a_strategy_and_cannot_spoil_the_stream():
    def far(block):
        block.evaluate(block.bases[-1], 7, 3)

    encode_exactly(moving(32, 32, 3), 32, far)
    with pytest.raises(minivvc.UsageError, match="the step must be one of 0, "):
        textbook.encode(moving(16, 16, 2), 32, lambda block: block.evaluate(block.bases[0], -1, 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "no frames"),
        (("clip.mp4",), r"frame 0 must be a \(y, u, v\) tuple"),
        (([[plane.astype(int) for plane in moving()[0]]],), "uint8"),
        ((moving(15, 16),), "even, not 15x16"),
        ((moving(16, 16, 1) + moving(32, 16, 1),), "the planes of frame 1"),
        ((moving(), 64), "qp must be"),
        ((moving(), 32, "ranger"), "one of off, full, fast123, proposed, not 'ranger'"),
    ],
)
def test_wrong_input_is_named(arguments, message):
    with pytest.raises(minivvc.UsageError, match=message):
        textbook.encode(*arguments)


WITH_NUMPY_ALONE = """
import sys
sys.modules.update(dict.fromkeys(["numba", "llvmlite", "av", "scipy", "click"]))  # importing these now fails
import numpy as np
from minivvc import textbook
stream, _ = textbook.encode([[np.zeros((side, side), np.uint8) for side in (16, 8, 8)]] * 3)
print(len(textbook.decode(stream)))
"""


def test_it_needs_only_numpy():
    done = subprocess.run([sys.executable, "-c", WITH_NUMPY_ALONE], capture_output=True, text=True)
    assert done.stdout == "3\n", done.stderr


@pytest.mark.parametrize(("part", "limit"), [(".", 520), ("decoder", 400)])
def test_it_can_be_read_in_one_sitting(part, limit):
    files = (Path(textbook.__file__).parent / part).glob("*.py")
    assert 0 < sum(len(path.read_text().splitlines()) for path in files) <= limit


@pytest.mark.parametrize("use", ["from minivvc.__main__ import run; run()", "import minivvc; minivvc.encode"])
def test_without_numba_the_rest_says_why_it_cannot_work(use):
    code = f"import sys; sys.modules['numba'] = None; {use}"
    done = subprocess.run([sys.executable, "-c", code, "tools"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "this needs Numba" in done.stderr.splitlines()[0 if "run" in use else -1]


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True), ("win32", "AMD64", True)],
)
def test_numba_is_required_only_where_it_has_a_wheel(system, machine, has_wheel):
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (numba,) = (Requirement(line) for line in dependencies if line.startswith("numba"))
    assert numba.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_wheel
