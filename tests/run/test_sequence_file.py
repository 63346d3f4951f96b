"""A .cfg file of VTM or VVenC is a clip, however it was typed."""

import numpy as np
import pytest
from helpers import cli, decode, error_of, moving

import minivvc

CFG = """#======== File I/O ===============
InputFile                     : clip.yuv
InputBitDepth                 : 10          # Input bitdepth
InputChromaFormat             : 420
FrameRate                     : 30000
FrameScale                    : 1001
FrameSkip                     : 1
SourceWidth                   : 32
SourceHeight                  : 16
FramesToBeEncoded             : 5

IntraPeriod                   : 2
Level                         : 2.1
"""
SAME = {"size": "32x16", "pix_fmt": "yuv420p10le", "fps": "30000/1001", "start": 1, "frames": 5, "intra_period": 2}


@pytest.fixture
def cfg(tmp_path):
    samples = np.concatenate([plane.ravel() for frame in moving(32, 16, 8) for plane in frame])
    (tmp_path / "clip.yuv").write_bytes((4 * samples.astype("<u2")).tobytes())
    (tmp_path / "Sequence.cfg").write_text(CFG)
    return tmp_path / "Sequence.cfg"


@pytest.mark.parametrize(
    "data",
    [
        CFG.encode(),
        CFG.lower().replace(":", "=").encode(),
        CFG.replace("\n", "\r\n").encode("utf-8-sig"),
        CFG.replace("  ", "\t").encode("utf-16"),
        CFG.replace("clip.yuv", '"D:\\séquences #2\\clip.yuv" # elsewhere').encode("cp1252"),
        CFG.replace("30000", "29,97").replace("1001", "1").replace("420", "4:2:0").encode(),
    ],
    ids=range(6),
)
def test_it_gives_the_stream_that_its_options_give(cfg, data, caplog):
    cfg.write_bytes(data)
    assert minivvc.encode(cfg).data == minivvc.encode(cfg.with_name("clip.yuv"), **SAME).data
    assert "ignores" not in caplog.text


def test_the_command_line_wins_and_one_notice_names_what_is_ignored(cfg, tmp_path):
    cfg.write_text(CFG + "QP : 22\nGOPSize : 16\n")
    done = cli("encode", cfg, "-o", tmp_path / "out.266", "--start", 0, "--frames", 3)
    expected = minivvc.encode(cfg.with_name("clip.yuv"), **SAME | {"start": 0, "frames": 3})
    assert (tmp_path / "out.266").read_bytes() == expected.data
    assert done.stderr.count("ignores QP, GOPSize\n") == 1
    assert "would be overwritten" in cli("encode", cfg, "-o", tmp_path / "b.266", "--stats", cfg, status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (": 32", ": wide", "line 8: SourceWidth must be a whole number"),
        ("FrameSkip   ", "FrameSkip 1 #", "line 7: expected KEY : VALUE"),
        (": 420", ": 411", "line 4: InputChromaFormat must be one of"),
        ("clip.yuv", "absent.yuv", "names the clip absent.yuv"),
        ("InputFile", "# InputFile", "names no clip"),
        ("SourceHeight", "#", "needs both"),
    ],
)
def test_a_fault_is_named(cfg, tmp_path, old, new, message):
    cfg.write_text(CFG.replace(old, new))
    assert message in error_of("encode", cfg, "-o", tmp_path / "out.266")


@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_each_sequence_of_a_folder_has_its_own_length_and_period(cfg, tmp_path):
    cfg.with_name("Other.cfg").write_text(CFG + "FramesToBeEncoded : 3\nIntraPeriod : -1\n")
    cfg.with_name("randomaccess.cfg").write_text("GOPSize : 32\n")
    points = minivvc.bench(tmp_path, tmp_path / "out", "off", qp=30, metrics="psnr")["points"]
    found = [(point["clip"], point["frames"], point["options"]["intra_period"]) for point in points]
    assert found == [("Other", 3, -1), ("Sequence", 5, 2)]
    assert [run["frames"] for run in minivvc.audit(tmp_path, "off")["clips"]] == [3, 5]


@pytest.mark.parametrize("options", [{}, {"low_delay": True}, {"open_gop": True}])
def test_with_a_period_of_minus_one_only_the_first_picture_is_intra(options):
    frames = moving(16, 16, 40) + moving(16, 16, 40, seed=1)
    decoded = decode(minivvc.encode(frames, intra_period=-1, preset="faster", **options).data)
    assert [frame.key_frame for frame in decoded] == [True] + [False] * 79
