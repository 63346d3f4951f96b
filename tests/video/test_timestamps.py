"""Every frame is shown when the source shows it."""

from fractions import Fraction

import av
import numpy as np
import pytest
from helpers import INPUTS, decode, moving, read, remux, write_gops, write_video

import minivvc

PAUSED = [0, 40, 80, 120, 8120, 8160, 8200, 8280, 8320, 9320]  # milliseconds


def times_of(source, path, **options):
    """When FFmpeg shows each frame of the output, and when that ends."""
    minivvc.encode(source, path, scale="16x16", preset="faster", **options)
    with av.open(path) as file:
        return [*(frame.time for frame in file.decode(video=0)), file.duration / 1e6]


def even(count, rate=25):
    return pytest.approx([float(number / rate) for number in range(count + 1)], abs=0.0011)


@pytest.mark.parametrize(
    ("name", "count", "rate"),
    [("soft_telecine.m2v", 48, Fraction(24000, 1001)), ("field_pictures.mp4", 3, 25), ("theora_repeats.ogv", 10, 25)],
)
def test_time_comes_from_pictures_not_packets(tmp_path, name, count, rate):
    assert read(INPUTS / name)[0].fps == rate
    assert times_of(INPUTS / name, tmp_path / "out.mp4") == even(count, rate)


@pytest.mark.parametrize("suffix", [".ts", ".mkv", ".h264"])
def test_fields_in_any_container(tmp_path, suffix):
    path = remux(INPUTS / "field_pictures.mp4", tmp_path / f"in{suffix}")
    assert times_of(path, tmp_path / "out.mkv") == even(3)


@pytest.mark.parametrize("suffix", [".ts", ".mkv", ".vob"])
def test_pulldown_in_any_container(tmp_path, suffix):
    path = remux(INPUTS / "soft_telecine.m2v", tmp_path / f"in{suffix}")
    assert times_of(path, tmp_path / "out.mp4", start=3, frames=20) == even(20, Fraction(24000, 1001))


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
@pytest.mark.parametrize("source", ["in.mkv", "in.ts"])
@pytest.mark.parametrize(("start", "stop"), [(0, 10), (0, 4), (2, 5), (3, 9)])
def test_each_frame_keeps_its_time_and_the_last_its_length(tmp_path, source, suffix, start, stop):
    path, stamps = write_gops(tmp_path / source, "libx264", 10, PAUSED), np.array([*PAUSED, 9360]) / 1000
    times = times_of(path, out := tmp_path / f"out{suffix}", start=start, frames=stop - start, verify=True)
    assert times == pytest.approx(stamps[start : stop + 1] - stamps[start], abs=0.0011)
    last = decode(out)[-1]
    assert float(last.duration * last.time_base) == pytest.approx(stamps[stop] - stamps[stop - 1])


def test_a_stated_rate_overrides_the_times(tmp_path):
    assert times_of(write_gops(tmp_path / "in.mkv", "libx264", 10, PAUSED), tmp_path / "o.mp4", fps=10) == even(10, 10)


@pytest.mark.parametrize("codec", ["libx264", "mpeg2video"])
@pytest.mark.parametrize("offset", [0, 4, 600])
def test_a_clock_that_jumps_or_starts_again(tmp_path, codec, offset, caplog):
    parts = [write_gops(tmp_path / f"{n}.ts", codec, 13, output_ts_offset=str(n * offset)) for n in range(2)]
    (path := tmp_path / "joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert times_of(path, tmp_path / "out.mp4") == even(26)
    assert "jumps or starts again" in caplog.text


@pytest.mark.parametrize("count", [5, 20])
def test_avi_stamps_b_pictures_out_of_order(tmp_path, count):
    assert times_of(write_gops(tmp_path / "in.avi", "libx264", 20), tmp_path / "out.mp4", frames=count) == even(count)


def test_a_frame_that_lasts_too_long_for_mp4(tmp_path):
    def coarse(_, stream):
        stream.time_base = Fraction(1, 1000)

    path = write_video(tmp_path / "in.mkv", moving(count=3), times=[0, 40, 10**9], prepare=coarse)
    with pytest.raises(minivvc.MinivvcError, match="--fps"):
        minivvc.encode(path, tmp_path / "out.mp4")
