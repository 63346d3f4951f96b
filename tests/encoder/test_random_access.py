"""Where a decoder can start, and that it gets exact pictures from there."""

import json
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
    write_video,
    write_y4m,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import minivvc
from minivvc.common.errors import UsageError

TRAIL, RADL, RASL, IDR_W_RADL, IDR, CRA, SPS = 0, 2, 3, 7, 8, 9, 15  # H.266 table 5


def types_by_number(data):
    """As FFmpeg reads them in the headers. A picture is never more than half a cycle of POCs from the last key."""
    fields = header_fields(data)
    cycle = 2 ** (dict(fields)["sps_log2_max_pic_order_cnt_lsb_minus4"] + 4)
    types, kind, origin, key = {}, None, 0, 0
    for name, value in fields:
        if name == "nal_unit_type":
            kind = value
        elif name == "ph_pic_order_cnt_lsb":
            if kind in (IDR, IDR_W_RADL):
                origin, key = len(types), len(types) + value
            number = key + (origin + value - key + cycle // 2) % cycle - cycle // 2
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
        ("", [IDR, *[TRAIL] * 32, *[RADL] * 31, IDR_W_RADL, *[TRAIL] * 5]),
        ("--open-gop", [IDR, *[TRAIL] * 32, *[RASL] * 31, CRA, *[TRAIL] * 5]),
        ("--ctc random-access", [IDR, *[*[RASL] * 31, CRA] * 2, *[TRAIL] * 5]),
        ("--ctc low-delay", [IDR, *[TRAIL] * 69]),
        ("--closed-gop", [IDR, *[TRAIL] * 63, IDR, *[TRAIL] * 5]),
        ("--low-delay", [IDR, *[TRAIL] * 63, IDR, *[TRAIL] * 5]),
        ("--intra-period 40 --open-gop --tool scenes=off", [IDR, *[TRAIL] * 32, *[RASL] * 7, CRA, *[TRAIL] * 29]),
    ],
)
def test_the_flags_choose_the_picture_types(tmp_path, flags, expected):
    clip = write_y4m(tmp_path / "clip.y4m", moving(32, 32, 70, speed=(0.2, 0.1)))
    cli("encode", clip, "-o", tmp_path / "out.266", *flags.split())
    assert types_by_number((tmp_path / "out.266").read_bytes()) == expected


def test_the_usual_period_gives_the_same_bytes_when_it_is_stated():
    frames = shots(80, seed=1)
    assert minivvc.encode(frames, intra_period=64).data == minivvc.encode(frames).data


@pytest.mark.parametrize(("fps", "period"), [(7.5, 32), (24, 32), (47, 32), (47.952, 64), (59.94, 64), (100, 96)])
def test_the_common_test_conditions_put_intra_pictures_about_a_second_apart(fps, period):
    frames = moving(16, 16, 20) + moving(16, 16, 13, seed=1)
    result = minivvc.encode(frames, ctc="random-access", fps=fps)
    plain = minivvc.encode(frames, fps=fps, intra_period=period, open_gop=True, tools={"aqp": False, "scenes": False})
    assert result.data == plain.data
    assert result.stats["options"] == plain.stats["options"] | {"ctc": "random-access"}


def test_a_stated_option_wins_over_the_common_test_conditions(tmp_path):
    clip, stats = write_y4m(tmp_path / "clip.y4m", moving(16, 16)), tmp_path / "stats.json"
    stated = ["--intra-period", 64, "--tool", "aqp=on", "--closed-gop"]
    cli("encode", clip, "-o", tmp_path / "out.266", "--stats", stats, "--ctc", "random-access", *stated)
    used = json.loads(stats.read_text())["options"]
    assert (used["intra_period"], used["open_gop"], used["closed_gop"]) == (64, False, True)
    assert used["tools"]["aqp"] and not used["tools"]["scenes"]
    used = minivvc.encode(clip, ctc="low-delay", low_delay=False).stats["options"]
    assert (used["low_delay"], used["intra_period"]) == (False, -1)
    with pytest.raises(UsageError, match="ctc must be one of random-access, low-delay"):
        minivvc.encode(clip, ctc="all-intra")
    with pytest.raises(UsageError, match=r"unknown option 'intra_perod'.*intra_period"):
        minivvc.encode(clip, intra_perod=8)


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


@settings(max_examples=6)
@given(**PICTURE_STRUCTURES)
def test_no_picture_refers_across_an_idr_and_its_leading_pictures(tmp_path_factory, count, gop, period, preset):
    options = {"gop": gop, "intra_period": period, "preset": preset}
    data = encode_exactly(shots(count, seed=gop), tmp_path_factory.mktemp("usual"), **options).data
    types, whole = types_by_number(data), pictures(data)
    starts = [number for number, kind in enumerate(types) if kind in (IDR, IDR_W_RADL)]
    assert max(b - a for a, b in pairwise([*starts, count])) <= period
    for start, tail in list(zip(starts, tails(data), strict=True))[-3:]:
        first = max(number + 1 for number in range(-1, start) if number < 0 or types[number] != RADL)
        assert_same(pictures(tail), whole[first:])


@pytest.mark.parametrize("is_steady", [True, False])
@pytest.mark.parametrize(("suffix", "open_gop"), [(".mp4", None), (".mp4", False), (".mkv", None), (".mkv", True)])
def test_a_seek_lands_on_or_before_its_frame_and_plays_on_exactly(tmp_path, suffix, open_gop, is_steady):
    frames = moving(32, 32, 21) + moving(32, 32, 19, seed=1)
    stamps = None if is_steady else [40 * number + 900 * (number // 7) + number % 3 for number in range(40)]
    source = write_video(tmp_path / "source.mkv", frames, times=stamps)
    minivvc.encode(source, path := tmp_path / f"out{suffix}", gop=4, intra_period=8, open_gop=open_gop)
    expected, times = pictures(path), [frame.pts for frame in decode(path)]
    with av.open(path) as file:
        stream = file.streams.video[0]
        stream.codec_context.thread_count = 1
        for number, time in enumerate(times):
            file.seek(time, stream=stream)
            decoded = list(file.decode(stream))
            first = times.index(decoded[0].pts)
            assert number - 12 < first <= number
            assert_same([planes(frame) for frame in decoded], expected[first:])


def test_a_strategy_s_state_starts_afresh_in_each_period():
    seen = {}

    def remember(block):
        seen.setdefault(block.state.setdefault("first", block.picture_number), set()).add(block.picture_number)

    minivvc.encode(moving(count=21), gop=4, intra_period=8, open_gop=True, mmvd_strategy=remember, tools={"bt": False})
    assert list(seen.values()) == [set(range(1, 8)), set(range(9, 16)), set(range(17, 21))]
