"""FFmpeg must decode every stream to exactly the encoder's reconstruction."""

import os
import subprocess
import sys
from collections import defaultdict
from fractions import Fraction
from itertools import product

import av
import numpy as np
import pytest
from helpers import (
    PICTURE_STRUCTURES,
    ROOT,
    SAMPLES,
    decode,
    encode_exactly,
    flat,
    header_fields,
    moving,
    noise,
    run,
    shots,
    write_y4m,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from random_decisions import encode_randomly

import minivvc
from minivvc.bitstream.writers import with_zero_words
from minivvc.dsp.entropy import writers

CONTENT = {
    "noise": noise(),
    "black": flat(0),
    "white": flat(255),
    "extremes": [tuple((p > 127).astype(np.uint8) * 255 for p in frame) for frame in noise()],
    "scene cut": moving(count=4) + moving(count=4, seed=1),
}


@pytest.mark.parametrize(("name", "qp"), list(zip(SAMPLES, (22, 37, 37, 22), strict=True)))
def test_samples(tmp_path, name, qp):
    stats = encode_exactly(SAMPLES[name], tmp_path, qp=qp, frames=17).stats
    assert stats["frames"] == 17
    assert stats["psnr"]["yuv"] > (39 if qp == 22 else 31)


def test_720p(tmp_path):
    stats = encode_exactly(ROOT / "samples" / "hd" / "cockatoo720.mp4", tmp_path, frames=3).stats
    assert (stats["height"], all(stats["options"]["tools"].values())) == (720, True)


@pytest.mark.parametrize(
    ("strategy", "low_delay", "table"), [("off", False, 2), *product(["full"], (False, True), (1, 2))]
)
def test_structures_and_mmvd_tables(tmp_path, strategy, low_delay, table):
    """A strategy only chooses among the candidates, so `full` stands for them all."""
    options = {"mmvd_strategy": strategy, "low_delay": low_delay, "mmvd_table": table}
    result = encode_exactly(SAMPLES["plant"], tmp_path, frames=6, scale="128x96", qp=24, **options)
    fields = dict(header_fields(result.data))
    assert fields["sps_mmvd_enabled_flag"] == (strategy != "off") == (result.stats["mmvd"]["evaluations"] > 0)
    assert fields.get("ph_mmvd_fullpel_only_flag", 0) == (table == 2 and strategy != "off")
    assert (fields["dpb_max_num_reorder_pics"] == 0) == low_delay


@pytest.mark.parametrize(("content", "qp", "depth"), list(product(CONTENT, (0, 30, 63), (8, 10))))
def test_content_qps_and_depths(tmp_path, content, qp, depth):
    result = encode_exactly(CONTENT[content], tmp_path, qp=qp, bit_depth=depth, preset="medium")
    assert decode(result.data)[0].format.name == ("yuv420p" if depth == 8 else "yuv420p10le")
    assert qp or result.stats["psnr"]["y"] > 50


@pytest.mark.parametrize("size", [(2, 2), (16, 16), (200, 8), (8, 200), (130, 70), (66, 130)])
@pytest.mark.parametrize("preset", ["faster", "slow"])
def test_sizes(tmp_path, size, preset):
    frame = decode(encode_exactly(moving(*size), tmp_path, qp=25, preset=preset).data)[0]
    assert (frame.width, frame.height) == size


@settings(max_examples=12)
@given(**PICTURE_STRUCTURES, low_delay=st.booleans())
@pytest.mark.slow
def test_any_closed_picture_structure(tmp_path_factory, count, gop, period, preset, low_delay):
    options = {"gop": gop, "intra_period": period, "preset": preset, "low_delay": low_delay, "closed_gop": True}
    result = encode_exactly(shots(count, seed=gop), tmp_path_factory.mktemp("structure"), **options)
    assert [n for n, frame in enumerate(decode(result.data)) if frame.key_frame] == list(range(0, count, period))


@pytest.mark.slow
def test_random_decisions_reach_every_tool(tmp_path):
    seen = defaultdict(set)
    for seed in range(5):
        for name, found in encode_randomly(tmp_path, seed)[0].items():
            seen[name] |= found
    assert seen["qp"] == set(range(64))
    spatial = {f"spatial {name}" for name in ("A0", "A1", "B0", "B1", "B2")}
    assert seen["origin"] == spatial | {"temporal", "HMVP", "pairwise", "zero"}
    weights = {(8, 0), (0, 8), (4, 4), (3, 5), (5, 3), (-2, 10), (10, -2)}
    assert seen["AMVP weights"] == seen["MERGE weights"] == seen["MMVD weights"] == weights
    assert seen["mmvd"] == set(product(range(2), range(8), range(4)))
    assert seen["luma"] == set(range(67))
    assert seen["chroma"] == set(range(5))
    assert seen["cbf"] == set(product(("INTRA", "AMVP", "MERGE", "MMVD"), range(8)))

    shapes = set(product((8, 16, 32, 64), repeat=2))
    assert seen["intra shape"] == seen["inter shape"] == seen["residual shape"] == shapes
    splits = {*product(("QUAD", "HORIZONTAL", "VERTICAL"), ("inside", "at the edge")), ("NONE", "inside")}
    assert seen["split"] == {(*split, is_intra) for split in splits for is_intra in (False, True)}
    assert seen["wide angle"] == set(product(range(2), range(17, 29)))
    assert seen["refined shape"] == shapes - {(8, 8)}
    refinements = {("MERGE", "DMVR"), ("MERGE", "BDOF"), ("MERGE", "DMVR", "BDOF"), ("AMVP", "BDOF"), ("MMVD", "BDOF")}
    assert seen["refined"] - {("MERGE",)} == refinements
    rare = {-24, -23, -9, -8, 8, 9, 23, 24}  # about half a sample, which needs two SADs that are about equal
    assert seen["dmvr offset"] - rare == {-32, *range(-24, 25), 32} - rare


@pytest.mark.parametrize("switches", list(product((False, True), repeat=3)))
def test_every_combination_of_splits_and_refinements(tmp_path, switches):
    tools = dict(zip(("bt", "dmvr", "bdof"), switches, strict=True))
    result = encode_exactly(SAMPLES["plant"], tmp_path, frames=9, scale="138x102", qp=25, tools=tools)
    fields = dict(header_fields(result.data))
    assert (fields["sps_dmvr_enabled_flag"], fields["sps_bdof_enabled_flag"]) == switches[1:]
    assert (fields["sps_max_mtt_hierarchy_depth_inter_slice"] > 0) == tools["bt"]
    assert result.stats["options"]["tools"].items() >= tools.items()


@pytest.mark.slow
def test_no_kernel_leaves_its_arrays(tmp_path):
    script = f"""
import pathlib, helpers, random_decisions
from calling import call
from minivvc.dsp.search.copying import cut_out
from minivvc.standard.unit import Block
import numpy as np, pytest
with pytest.raises(IndexError):  # the checks are on, and cover the last lane too
    call(cut_out, np.zeros((3, 104, 103), np.int16), Block(0, 0, 8, 8), np.zeros((3, 8, 8), np.int32))
folder = pathlib.Path({str(tmp_path)!r})
random_decisions.encode_randomly(folder, seed=2)
for strategy in ("full", "proposed,cross=no", "newton", "scout", "ranger"):
    helpers.encode_exactly(helpers.moving(130, 70, 5, speed=(9, -7)), folder, preset="slow", mmvd_strategy=strategy)
"""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tests", env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("strategy", ["proposed", "newton"])
@pytest.mark.slow
def test_plain_python_gives_the_same_bytes(tmp_path, strategy):
    clip = write_y4m(tmp_path / "tiny.y4m", moving(24, 16, 3))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONWARNINGS": "error::RuntimeWarning"}
    stepped = run("encode", clip, "-o", "-", "--qp", 27, "-s", strategy, env=environment).stdout
    assert stepped == minivvc.encode(clip, qp=27, mmvd_strategy=strategy).data


def test_a_wrong_hash_is_noticed():
    data = bytearray(minivvc.encode(moving(count=1), hash=True).data)
    data[-5] ^= 0x40
    with pytest.raises(av.InvalidDataError):
        decode(bytes(data))


def test_a_slice_padded_with_zero_words_decodes(tmp_path, monkeypatch):
    plain = minivvc.encode(moving(), hash=True).data
    monkeypatch.setattr(writers, "with_zero_words", lambda data, _, video: with_zero_words(data, 20_000, video))
    assert encode_exactly(moving(), tmp_path).data.count(b"\0\0\3" * 5) > plain.count(b"\0\0\3" * 5)


@pytest.mark.parametrize(
    ("size", "fps", "level", "table"),
    [
        ((176, 144), 15, 16, 1),
        ((416, 240), 30, 32, 1),
        ((416, 240), 50, 35, 1),
        ((1920, 1080), 60, 67, 1),
        ((1928, 1080), 30, 64, 2),
    ],
)
def test_level_and_automatic_table(size, fps, level, table):
    frame = tuple(np.zeros((size[1] >> half, size[0] >> half), np.uint8) for half in (0, 1, 1))
    fields = dict(header_fields(minivvc.encode([frame], fps=Fraction(fps), preset="faster").data))
    assert (fields["general_profile_idc"], fields["general_level_idc"]) == (1, level)
    assert fields["sps_mmvd_fullpel_only_enabled_flag"] == table - 1


def test_trace_agrees_with_ffmpeg_and_changes_no_byte(tmp_path):
    clip = write_y4m(tmp_path / "clip.y4m", moving(130, 70, 7), "F30000:1001 A4:3 C420jpeg XCOLORRANGE=FULL")
    result = minivvc.encode(clip, hash=True, qp=18, trace=tmp_path / "trace.txt")
    assert result.data == minivvc.encode(clip, hash=True, qp=18).data
    lines = (tmp_path / "trace.txt").read_text().splitlines()
    headers, in_slice_data = [], False
    for line in lines:
        if line.startswith("#"):
            in_slice_data = line.startswith(("# CU", "# split"))
        elif not in_slice_data:
            name, value = line.split(" = ")
            headers.append((name, int(value)))
    in_standard = {"last_payload_type_byte": "payload_type_byte", "last_payload_size_byte": "payload_size_byte"}
    assert headers == [(in_standard.get(name, name), value) for name, value in header_fields(result.data)]

    shapes = [line.split()[2].split("x") for line in lines if line.startswith("# CU")]
    assert sum(int(width) * int(height) for width, height in shapes) == 7 * 136 * 72
    assert lines.count("mmvd_merge_flag = 1") == result.stats["mmvd"]["chosen"] > 0
    assert lines.count("end_of_slice_one_bit = 1") == 7
    coded = sum(lines.count(f"tu_{plane}_coded_flag = 1") for plane in ("y", "cb", "cr"))
    assert sum(line.startswith("last_sig_coeff_x_prefix") for line in lines) >= coded > 0
