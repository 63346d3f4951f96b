"""A target size, and how many processes an encode takes."""

import gc

import numpy as np
import pytest
from helpers import (
    INPUTS,
    ROOT,
    cli,
    decode,
    encode_exactly,
    error_of,
    flat,
    moving,
    noise,
    planes,
    read,
    run,
    write_y4m,
    y4m_bytes,
)

import minivvc
from minivvc import api
from minivvc.common import machine
from minivvc.encoder.lookahead.motion import Pyramid
from minivvc.run import encoding


@pytest.fixture(scope="module")
def frames():
    """With a cut."""
    return read(ROOT / "samples" / "long" / "cuts.mp4", frames=100, scale="128x72")[1]


def kbps(data, count):
    return len(data) * 8 * 25 / count / 1000


def luma_psnrs(data, frames):
    errors = [
        np.mean((planes(ours)[0] - frame.y.astype(float)) ** 2)
        for ours, frame in zip(decode(data), frames, strict=True)
    ]
    return 10 * np.log10(1020**2 / np.array(errors))


@pytest.mark.slow
def test_it_lands_with_the_quality_of_a_fixed_qp(frames, tmp_path):
    fixed = minivvc.encode(frames, fps=25, qp=30, hash=True).data
    data = encode_exactly(frames, tmp_path, fps=25, bitrate=1000 * kbps(fixed, 100)).data
    assert len(data) == pytest.approx(len(fixed), rel=0.03)
    ours, theirs = luma_psnrs(data, frames), luma_psnrs(fixed, frames)
    assert ours.mean() > theirs.mean() - 0.4  # pictures this small pay dearly for a fraction of a QP
    assert (ours - theirs).min() > -1.5


@pytest.mark.parametrize("options", [{}, {"low_delay": True, "intra_period": 40}], ids=str)
@pytest.mark.slow
def test_the_bytes_are_the_same_for_any_jobs(frames, options):
    one, two = (minivvc.encode(frames, fps=25, bitrate="0.02M", preset="faster", jobs=n, **options) for n in (1, 2))
    assert one.data == two.data
    assert kbps(one.data, 100) == pytest.approx(20, rel=0.03)


@pytest.mark.slow
def test_flashes_do_not_throw_it_off(tmp_path):
    scene, flash = moving(128, 64, 100, speed=(0.1, 0)), moving(128, 64, 1, seed=5)[0]
    clip = write_y4m(tmp_path / "a.y4m", [flash if n % 14 == 7 else frame for n, frame in enumerate(scene)])
    out = tmp_path / "o.266"
    assert cli("encode", clip, "-o", out, "--bitrate", "40k", "--verify").stderr == ""
    assert kbps(out.read_bytes(), 100) == pytest.approx(40, rel=0.03)


@pytest.mark.parametrize(
    ("source", "options", "qp"),
    [
        pytest.param(INPUTS / "late_burst.mkv", {"scale": 0.5}, 44, marks=pytest.mark.slow),
        (INPUTS / "grows.ts", {"scale": 0.5}, 30),
        (moving(count=10), {"frames": 100}, 30),
        (noise(count=1), {}, 50),
        (flat(90, count=2) + noise(count=2), {"low_delay": True}, 3),
    ],
    ids=["a late burst", "a size that changes", "fewer frames than expected", "one frame", "noise after nothing"],
)
def test_it_reaches_whatever_a_fixed_qp_reaches(source, options, qp):
    fixed = minivvc.encode(source, preset="faster", qp=qp, **options).stats
    reached = minivvc.encode(source, preset="faster", bitrate=1000 * fixed["kbps"], **options).stats
    assert reached["frames"] == fixed["frames"]
    assert reached["bytes"] == pytest.approx(fixed["bytes"], rel=0.03)


@pytest.mark.parametrize(("target", "reason"), [("100", "no QP is coarse enough"), ("100M", "even the finest QP")])
def test_a_target_out_of_reach_gets_a_notice(clip, tmp_path, target, reason):
    assert reason in cli("encode", clip, "-o", tmp_path / "out.266", "--bitrate", target).stderr
    assert len(decode(tmp_path / "out.266")) == 5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--bitrate", "1M", "--qp", 32], "not both"),
        *((["--bitrate", wrong], "such as 200k") for wrong in ("0", "-5k", "2m", "nan", "fast", "")),
    ],
)
def test_a_wrong_request(clip, tmp_path, arguments, words):
    assert words in error_of("encode", clip, "-o", tmp_path / "out.266", *arguments, status=2)


def test_what_cannot_be_read_twice_is_refused():
    assert "a pipe" in error_of("encode", "-", "-o", "-", "--bitrate", "1M", input=y4m_bytes(moving()), status=2)
    with pytest.raises(minivvc.UsageError, match="an iterator"):
        minivvc.encode(iter(moving()), bitrate="1M")


@pytest.mark.parametrize(
    ("arguments", "cores", "memory", "expected"),
    [
        ([], 2, 1e10, [2]),
        ([], 16, 1e10, [3]),
        ([], 16, 6e8, [2]),
        ([], 1, 1e10, []),
        (["--frames", 5], 4, 1e10, []),
        (["--trace", "trace.txt"], 4, 1e10, []),
        (["-s", "mine.py:mine"], 4, 1e10, []),
        (["-s", "mine.py:mine", "-j", 2], 1, 1e10, [2]),
    ],
)
def test_how_many_processes(tmp_path, monkeypatch, strategy_file, arguments, cores, memory, expected):
    started = []

    class Counted(encoding.Workers):
        def __init__(self, count, **options):
            started.append(count)
            raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(encoding, "Workers", Counted)
    monkeypatch.setattr(machine, "cores", lambda: cores)
    monkeypatch.setattr(machine, "free_memory", lambda: memory)
    monkeypatch.setitem(api.START_UP, "fast", 64 * 48)  # one frame's worth
    strategy_file("pass")
    clip = write_y4m(tmp_path / "a.y4m", flat(99, count=12))
    cli("encode", clip, "-o", "o.266", "--intra-period", 4, *arguments, status=130 if expected else 0)
    assert started == expected
    minivvc.encode(clip, intra_period=4)
    assert started == expected


@pytest.mark.slow
def test_a_long_pipe_gives_the_same_bytes_from_all_cores():
    frames = flat(99, 512, 512, 12) + moving(512, 512, 1) + flat(9, 512, 512, 26)
    done = run("encode", "-", "-o", "-", "--intra-period", 16, "--qp", 45, input=y4m_bytes(frames))
    assert done.stdout == minivvc.encode(frames, fps=25, intra_period=16, qp=45).data


def test_an_encode_lets_go_of_its_frames_without_the_garbage_collector():
    """A bench keeps that off the clock, for hours."""
    gc.collect()
    gc.disable()
    try:
        minivvc.encode(moving())
        assert not [each for each in gc.get_objects() if type(each) is Pyramid]
    finally:
        gc.enable()
