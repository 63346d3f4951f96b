"""Each coding tool's switch."""

import json

import numpy as np
import pytest
from helpers import SAMPLES, cli, decode, encode_exactly, error_of, header_fields, moving, noise, planes

import minivvc
from minivvc.encoder.tools import TOOLS

SHORT = {"frames": 12, "scale": "112x80", "qp": 27}
FLAGS = {  # what FFmpeg reads in the headers of a stream without the tool
    "bt": ("sps_max_mtt_hierarchy_depth_intra_slice_luma", 0),
    "dmvr": ("sps_dmvr_enabled_flag", 0),
    "bdof": ("sps_bdof_enabled_flag", 0),
    "bcw": ("sps_bcw_enabled_flag", 0),
    "tmvp": ("sps_temporal_mvp_enabled_flag", 0),
    "deblock": ("pps_deblocking_filter_disabled_flag", 1),
    "aqp": ("pps_cu_qp_delta_enabled_flag", 0),
}
ELEMENTS = {"bt": "split_qt_flag", "bcw": "bcw_idx", "tmvp": "sh_collocated_from_l0_flag", "aqp": "cu_qp_delta_abs"}


@pytest.fixture(scope="module")
def with_all(tmp_path_factory):
    trace = tmp_path_factory.mktemp("tools") / "trace.txt"
    return minivvc.encode(SAMPLES["plant"], hash=True, trace=trace, **SHORT), trace.read_text()


@pytest.mark.parametrize("tool", TOOLS)
def test_a_tool_that_is_off_is_exact_and_costs_no_bits(tmp_path, with_all, tool):
    usual, usual_trace = with_all
    result = encode_exactly(SAMPLES["plant"], tmp_path, tools={tool: False}, trace=tmp_path / "trace.txt", **SHORT)
    assert result.stats["options"]["tools"] == dict.fromkeys(TOOLS, True) | {tool: False}
    assert result.data != usual.data
    if tool in FLAGS:
        assert FLAGS[tool] in set(header_fields(result.data)) - set(header_fields(usual.data))
    if tool in ELEMENTS:
        assert (ELEMENTS[tool] in usual_trace, ELEMENTS[tool] in (tmp_path / "trace.txt").read_text()) == (True, False)


def test_the_switch_on_the_command_line(clip, tmp_path):
    cli("encode", clip, "-o", tmp_path / "out.266", "--tool", "bt=on", "--tool", "DMVR=off", "--tool", "bt=off")
    assert (tmp_path / "out.266").read_bytes() == minivvc.encode(clip, tools={"bt": False, "dmvr": False}).data
    listed = [line.split()[0] for line in cli("tools").stdout.splitlines()]
    switches = [word for name in listed for word in ("--tool", f"{name}=off")]
    cli("encode", clip, "-o", tmp_path / "out.266", *switches, "--stats", tmp_path / "stats.json")
    assert set(json.loads((tmp_path / "stats.json").read_text())["options"]["tools"].values()) == {False}


@pytest.mark.parametrize(
    ("setting", "message"), [("dmrv=off", "did you mean 'dmvr'"), ("bt", "bt=off"), ("bt=2", "on or off")]
)
def test_a_wrong_switch(clip, tmp_path, setting, message):
    assert message in error_of("encode", clip, "-o", tmp_path / "out.266", "--tool", setting, status=2)


def test_quality_is_measured_against_the_unfiltered_source(tmp_path):
    frames = moving(count=9)
    copies = [[plane.copy() for plane in frame] for frame in frames]
    result = encode_exactly(frames, tmp_path, qp=30, bit_depth=8)
    decoded = [planes(frame)[0] for frame in decode(result.data)]
    errors = [((a[0].astype(float) - b) ** 2).mean() for a, b in zip(copies, decoded, strict=True)]
    psnrs = 10 * np.log10(255**2 / np.array(errors))
    assert (result.stats["psnr"]["y"], result.stats["worst_psnr_y"]) == pytest.approx((psnrs.mean(), psnrs.min()))


def test_adaptive_qp_is_finer_where_the_picture_lasts(tmp_path):
    still, frames = moving(128, 64, 1)[0], noise(128, 64, 9)
    for frame in frames:
        frame[0][:, :64] = still[0][:, :64]
    decoded = planes(decode(minivvc.encode(frames, bit_depth=8, tools={"mctf": False}).data)[0])[0]
    lasting, passing = np.hsplit((decoded.astype(float) - frames[0][0]) ** 2, 2)
    assert lasting.mean() < passing.mean() / 3


def shapes_in(output):
    return {tuple(map(int, line.split())) for line in output.splitlines() if line.replace(" ", "").isdigit()}


def test_a_function_without_the_decorator_gets_rectangles(tmp_path, strategy_file):
    options = "--frames", 3, "--scale", 0.5, "--preset", "medium", "-o", tmp_path / "out.266"
    done = cli("encode", SAMPLES["plant"], *options, "-s", strategy_file("print(block.width, block.height)"))
    assert {(width > height) - (width < height) for width, height in shapes_in(done.stdout)} == {-1, 0, 1}
    assert done.stderr == ""
