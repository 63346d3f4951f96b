"""HDR10's metadata comes out as it went in, by FFmpeg's reading of the stream and of the container."""

import av
import numpy as np
import pytest
from helpers import INPUTS, decode, header_fields, moving, remux, write_video

import minivvc
from minivvc.bitstream.nal import picture_units

KINDS = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL")
SOURCE = INPUTS / "hdr10.mp4"


def metadata(frame):
    found = {
        key.name: np.frombuffer(bytes(data), np.int32) for key, data in frame.side_data.items() if key.name in KINDS
    }
    display, levels = (found[kind] for kind in KINDS)
    return [*(display[:20:2] / display[1:20:2]), *levels]


def without_sei(source, path):
    """Copy an MP4 of minivvc's, whose NAL units have lengths of four bytes, and leave only the container's metadata."""

    def stripped(packet):
        data, kept = bytes(packet), b""
        while data:
            end = 4 + int.from_bytes(data[:4])
            kept, data = kept + (data[:end] if data[5] >> 3 != 23 else b""), data[end:]
        new = av.Packet(kept)
        for name in ("pts", "dts", "duration", "time_base", "is_keyframe"):
            setattr(new, name, getattr(packet, name))
        return new

    return remux(source, path, lambda packets: map(stripped, packets))


@pytest.mark.parametrize("suffix", [".266", ".mp4", ".mkv"])
def test_it_is_carried_from_the_stream_and_from_the_container(tmp_path, suffix, caplog):
    expected = pytest.approx(metadata(decode(SOURCE)[0]))
    minivvc.encode(SOURCE, first := tmp_path / f"first{suffix}", scale="32x16", intra_period=2, verify=True)
    assert [metadata(frame) for frame in decode(first)] == [expected] * 5
    source = first if suffix == ".266" else without_sei(first, tmp_path / f"container{suffix}")
    assert [metadata(frame) for frame in decode(minivvc.encode(source, start=3).data)] == [expected] * 2
    assert "HDR" not in caplog.text


def test_the_messages_have_the_standard_s_order_and_units():
    fields = header_fields(minivvc.encode(SOURCE, scale="16x16", frames=1).data)
    values = [value for name, value in fields if "primaries_" in name or "_point" in name or "luminance" in name]
    assert values[-10:] == [13250, 34500, 7500, 3000, 34000, 16000, 15635, 16450, 10_000_000, 1]


def test_it_holds_for_later_frames_that_do_not_repeat_it(tmp_path):
    hdr = minivvc.encode(SOURCE, scale="16x16", intra_period=1).data
    first, *later = picture_units(hdr)[2::3]
    head = hdr[: hdr.index(first) + len(first)]
    (tmp_path / "once.266").write_bytes(head + b"".join(b"\0\0\0\1" + unit for unit in later))
    assert metadata(decode(minivvc.encode(tmp_path / "once.266", start=4).data)[0]) == metadata(decode(hdr)[0])


def test_other_video_gets_none(tmp_path):
    minivvc.encode(write_video(tmp_path / "plain.mkv", moving(16, 16, 1)), tmp_path / "out.mp4")
    assert not {data.type.name for data in decode(tmp_path / "out.mp4")[0].side_data} & {*KINDS}
