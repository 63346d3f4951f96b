"""Where a decoder can start, and that it gets exact pictures from there."""

import re
from itertools import pairwise

import av
import pytest
from helpers import (
    PICTURE_STRUCTURES,
    assert_same,
    cli,
    decode,
    encode_exactly,
    header_fields,
    moving,
    planes,
    shots,
    write_y4m,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import minivvc
from minivvc.common.errors import UsageError

TRAIL, RASL, IDR, CRA, SPS = 0, 3, 8, 9, 15  # H.266 table 5


def types_by_number(data):
    """As FFmpeg reads them in the headers. A picture is never more than half a cycle of POCs from the last key."""
    fields = header_fields(data)
    cycle = 2 ** (dict(fields)["sps_log2_max_pic_order_cnt_lsb_minus4"] + 4)
    types, kind, idr, key = {}, None, 0, 0
    for name, value in fields:
        if name == "nal_unit_type":
            kind = value
        elif name == "ph_pic_order_cnt_lsb":
            if kind == IDR:
                idr = key = len(types)
            number = key + (idr + value - key + cycle // 2) % cycle - cycle // 2
            types[number], key = kind, max(key, number)
    return [types[number] for number in range(len(types))]


def pictures(source):
    return [planes(frame) for frame in decode(source)]


def tails(data):
    """The stream from each SPS on."""
    return [data[found.start() :] for found in re.finditer(b"\0\0\1\0" + bytes([SPS << 3 | 1]), data)]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", [IDR, *[TRAIL] * 32, *[RASL] * 31, CRA, *[TRAIL] * 5]),
        ("--closed-gop", [IDR, *[TRAIL] * 63, IDR, *[TRAIL] * 5]),
        ("--intra-period 64", [IDR, *[TRAIL] * 63, IDR, *[TRAIL] * 5]),
        ("--low-delay", [IDR, *[TRAIL] * 63, IDR, *[TRAIL] * 5]),
        ("--intra-period 40 --open-gop --tool scenes=off", [IDR, *[TRAIL] * 32, *[RASL] * 7, CRA, *[TRAIL] * 29]),
    ],
)
def test_the_flags_choose_the_picture_types(tmp_path, flags, expected):
    clip = write_y4m(tmp_path / "clip.y4m", moving(32, 32, 70, speed=(0.2, 0.1)))
    cli("encode", clip, "-o", tmp_path / "out.266", *flags.split())
    assert types_by_number((tmp_path / "out.266").read_bytes()) == expected


def test_gops_cannot_be_both_open_and_closed():
    with pytest.raises(UsageError, match="not both"):
        minivvc.encode(moving(), open_gop=True, closed_gop=True)


@settings(max_examples=8)
@given(**PICTURE_STRUCTURES, scenes=st.booleans())
def test_a_bare_stream_decodes_from_each_intra_picture(tmp_path_factory, count, gop, period, preset, scenes):
    options = {"gop": gop, "intra_period": period, "open_gop": True, "preset": preset, "tools": {"scenes": scenes}}
    data = encode_exactly(shots(count, seed=gop), tmp_path_factory.mktemp("open"), **options).data
    starts = [number for number, kind in enumerate(types_by_number(data)) if kind in (IDR, CRA)]
    assert max(b - a for a, b in pairwise([*starts, count])) <= period
    assert scenes or starts == list(range(0, count, period))
    whole = pictures(data)
    for start, tail in list(zip(starts, tails(data), strict=True))[-3:]:
        # Without the hashes, which FFmpeg checks even in the RASL pictures that it skips.
        assert_same([planes(frame) for frame in decode(tail, check_hashes=False)], whole[start:])


def test_bare_streams_can_be_joined():
    parts = [minivvc.encode(moving(count=count), gop=8, intra_period=8, open_gop=True).data for count in (17, 12, 9)]
    assert_same(pictures(b"".join(parts)), [picture for part in parts for picture in pictures(part)])


def test_the_picture_order_count_may_wrap(tmp_path):
    data = encode_exactly(moving(16, 16, 50) * 6, tmp_path, preset="faster", gop=64).data
    fields = header_fields(data)
    assert 2 ** (dict(fields)["sps_log2_max_pic_order_cnt_lsb_minus4"] + 4) < 300
    assert fields.count(("nal_unit_type", IDR)) == 1


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_a_seek_to_any_frame_gives_exact_pictures(tmp_path, suffix):
    path, frames = tmp_path / f"out{suffix}", moving(count=21) + moving(count=19, seed=1)
    options = {"gop": 4, "intra_period": 8, "open_gop": True}
    minivvc.encode(frames, path, **options)
    bare = minivvc.encode(frames, **options).data
    expected, types, times = pictures(bare), types_by_number(bare), [frame.pts for frame in decode(path)]
    starts = [number for number, kind in enumerate(types) if kind in (IDR, CRA)]
    with av.open(path) as file:
        stream = file.streams.video[0]
        assert [times.index(p.pts) for p in file.demux(stream) if p.size and p.is_keyframe] == starts
        for number, time in enumerate(times):
            file.seek(time, stream=stream)
            decoded = list(file.decode(stream))
            first = times.index(decoded[0].pts)
            assert_same([planes(frame) for frame in decoded], expected[first:])
            allowed = {max(start for start in starts if start <= number)}
            if suffix == ".mp4" and types[number] == RASL:  # FFmpeg goes by decoding times, in which the CRA is first
                allowed.add(types.index(CRA, number))
            assert first in allowed


def test_a_strategy_s_state_starts_afresh_in_each_period():
    seen = {}

    def remember(block):
        seen.setdefault(block.state.setdefault("first", block.picture_number), set()).add(block.picture_number)

    minivvc.encode(moving(count=21), gop=4, intra_period=8, open_gop=True, mmvd_strategy=remember, tools={"bt": False})
    assert list(seen.values()) == [set(range(1, 8)), set(range(9, 16)), set(range(17, 21))]
