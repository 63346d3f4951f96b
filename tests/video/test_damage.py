"""Ragged ends are left out, complaints are passed on, and damage is never passed off as whole."""

import av
import pytest
from helpers import (
    INPUTS,
    assert_same,
    cli,
    decode,
    error_of,
    moving,
    planes,
    read,
    remux,
    ten_bit,
    write_gops,
    write_video,
    y4m_bytes,
)

import minivvc

CAPTURES = [
    ("libx264", ".ts"),
    ("libx264", ".h264"),
    ("libx265", ".ts"),
    ("libx265", ".hevc"),
    ("mpeg2video", ".ts"),
    ("mpeg2video", ".m2v"),
]


def whole(path):
    return ten_bit(map(planes, decode(path)))


def packets_of(path):
    with av.open(path) as file:
        return [packet for packet in file.demux(video=0) if packet.size]


def with_data(packet, data):
    changed = av.Packet(data)
    changed.pts, changed.dts, changed.duration = packet.pts, packet.dts, packet.duration
    changed.time_base, changed.is_keyframe = packet.time_base, packet.is_keyframe
    return changed


def changing(number, change):
    return lambda packets: [with_data(p, change(bytes(p))) if n == number else p for n, p in enumerate(packets)]


@pytest.mark.parametrize(("name", "count", "left"), [("open_gop_cut.mkv", 45, 2), ("stray_first_packet.mp4", 10, 1)])
def test_files_that_start_badly(name, count, left, caplog):
    assert len(read(INPUTS / name)[1]) == count
    assert f"left out {left} picture" in caplog.text


@pytest.mark.parametrize(("codec", "suffix"), [*CAPTURES, ("libx264", ".mkv"), ("mpeg4", ".mkv")])
def test_a_cut_that_starts_inside_a_gop(tmp_path, codec, suffix, caplog):
    source = write_gops(tmp_path / ("whole.ts" if (codec, suffix) in CAPTURES else f"whole{suffix}"), codec)
    video, frames = read(remux(source, tmp_path / f"cut{suffix}", lambda packets: packets[4:]))
    assert_same(frames, whole(source)[12:])
    assert video.fps == 25
    assert "left out 8 pictures at the start" in caplog.text
    assert "torn" not in caplog.text


@pytest.mark.parametrize(("codec", "suffix"), CAPTURES)
@pytest.mark.parametrize("key", [1, 2])
def test_a_capture_that_stops_inside_a_picture(tmp_path, codec, suffix, key, caplog):
    path = write_gops(tmp_path / f"in{suffix}", codec)
    expected, packets = whole(path), packets_of(path)
    torn = [number for number, packet in enumerate(packets) if packet.is_keyframe][key]
    path.write_bytes(path.read_bytes()[: packets[torn].pos + packets[torn].size // 2])
    assert_same(read(path, frames=5)[1], expected[:5])
    assert "torn" not in caplog.text
    assert_same(read(path)[1], expected[:torn])
    assert "left out 1 torn picture" in caplog.text


def test_a_live_recording_has_no_index_to_fall_short_of(tmp_path, caplog):
    path = write_gops(tmp_path / "in.mkv", "libx264", live="1")
    path.write_bytes(path.read_bytes()[: packets_of(path)[18].pos + 20])
    video, frames = read(path)
    assert (video.fps, len(frames)) == (25, 18)
    assert "torn" in caplog.text


@pytest.mark.parametrize(("codec", "sei"), [("libx264", b"\x06\x05\x7f\x01\x80"), ("libx265", b"\x4e\x01\x05\x7f\x80")])
def test_a_complaint_about_a_whole_picture(tmp_path, codec, sei, caplog):
    source = write_gops(tmp_path / "whole.mp4", codec)
    path = remux(source, tmp_path / "in.mp4", changing(17, lambda data: len(sei).to_bytes(4) + sei + data))
    assert_same(read(path)[1], whole(source))
    assert "damaged" not in caplog.text


@pytest.mark.parametrize(
    ("codec", "suffix", "change"),
    [
        ("libx264", ".mp4", lambda data: bytes(len(data))),
        ("libx265", ".mkv", lambda data: data[:-9]),
        ("mpeg2video", ".ts", lambda data: data[: len(data) // 2]),
        ("mpeg4", ".avi", lambda data: data[: len(data) // 2] + bytes(99)),
        ("mjpeg", ".mov", lambda data: bytes(len(data))),
    ],
)
def test_damage_matters_only_in_the_frames_that_are_used(tmp_path, codec, suffix, change, caplog):
    source = write_gops(tmp_path / f"whole{suffix}", codec)
    path, expected = remux(source, tmp_path / f"in{suffix}", changing(13, change)), whole(source)
    assert_same(read(path, frames=10)[1], expected[:10])
    assert_same(read(path, start=24)[1], expected[24:])
    assert "is damaged" not in caplog.text
    for start in (0, 13 if codec == "mjpeg" else 20):  # later pictures are predicted from the damaged one
        assert "--keep-going" in error_of("encode", path, "-o", tmp_path / "out.266", "--start", start)
    frames = read(path, keep_going=True)[1]
    assert_same(frames[:10] + frames[-12:], expected[:10] + expected[-12:])
    assert f"{36 - len(frames)} lost" in caplog.text


@pytest.mark.parametrize("codec", ["libx264", "libx265", "mpeg2video"])
@pytest.mark.parametrize("whole_pictures", [0, 2])
def test_transport_packets_lost_in_the_middle(tmp_path, codec, whole_pictures):
    path = write_gops(tmp_path / "in.ts", codec)
    data, packets = path.read_bytes(), packets_of(path)
    key = next(packet for packet in packets[1:] if packet.is_keyframe)
    start, end = (packets[14].pos, packets[16].pos) if whole_pictures else (key.pos + 188, key.pos + 376)
    path.write_bytes(data[:start] + data[end:])
    assert "--keep-going" in error_of("encode", path, "-o", tmp_path / "out.266")


def test_keeping_going_leaves_the_other_frames_at_their_times(tmp_path):
    path = remux(write_gops(tmp_path / "whole.mov", "mjpeg", 5), tmp_path / "in.mov", changing(2, lambda _: bytes(99)))
    said = cli("encode", path, "-o", out := tmp_path / "out.mp4", "--keep-going", "--verify").stderr
    assert "1 lost" in said and "frame 2" in said
    assert [frame.time for frame in decode(out)] == pytest.approx([0, 0.04, 0.12, 0.16])
    assert "1 lost" in cli("inspect", path, "-o", tmp_path / "page.html", "--keep-going").stderr


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi"])
def test_a_file_shorter_than_its_index(tmp_path, suffix, caplog):
    path = write_gops(tmp_path / f"in{suffix}", "mpeg4", **{"movflags": "faststart"} if suffix == ".mp4" else {})
    expected = whole(path)
    path.write_bytes(path.read_bytes()[: packets_of(path)[19].pos])
    assert_same(read(path, frames=19)[1], expected[:19])
    with pytest.raises(minivvc.MinivvcError, match=r"shorter than its index.*--keep-going"):
        read(path)
    assert_same(read(path, keep_going=True)[1], expected[:19])
    assert "all from frame 19 on are lost" in caplog.text


def test_each_missing_image_counts(tmp_path, caplog):
    for number in (0, 1, 42):
        write_video(tmp_path / f"{number}.png", moving(count=1), "png", "rgb24")
    assert len(read(tmp_path / "%d.png", keep_going=True)[1]) == 3
    assert "40 lost" in caplog.text


def test_damaged_y4m_and_raw_video(tmp_path, caplog):
    frames = moving()
    data = y4m_bytes(frames)
    marker = data.index(b"FRAME", 5000)
    (path := tmp_path / "in.y4m").write_bytes(data[:marker] + data[marker + 99 : -1])
    assert_same(read(path, keep_going=True)[1], ten_bit([*frames[:2], frames[3]]))
    assert "2 lost" in caplog.text
    (path := tmp_path / "in_64x48.yuv").write_bytes(b"".join(p.tobytes() for frame in frames for p in frame)[:-1])
    for reading in ({"keep_going": True}, {"frames": 4}):
        assert_same(read(path, **reading)[1], ten_bit(frames[:4]))
