"""A .cfg file of VTM or VVenC is a clip, however it was typed."""

import numpy as np
import pytest
from helpers import cli, decode, error_of, moving, planes, write_y4m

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
        (CFG + "SourceWidth : 8\nSize : 32x16\nFrameRate : 7\nfps : 30000/1001 // the later line holds\n").encode(),
        (CFG + "LastValidFrame : 5\nFieldCoding : 0\nMSBExtendedBitDepth : 10\nSar : 0x0\nHdr : off\n").encode(),
        CFG.replace("30000", "29,97").replace("1001", "1").replace("420", "4:2:0").encode(),
    ],
    ids=range(8),
)
def test_it_gives_the_stream_that_its_options_give(cfg, data, caplog):
    cfg.write_bytes(data)
    assert minivvc.encode(cfg).data == minivvc.encode(cfg.with_name("clip.yuv"), **SAME).data
    assert "ignores" not in caplog.text


def test_the_command_line_wins_and_one_notice_names_what_is_ignored(cfg, tmp_path):
    cfg.write_text(CFG + "QP : 22\ninternal-bitdepth : 8\n")
    done = cli("encode", cfg, "-o", tmp_path / "out.266", "--start", 0, "--frames", 3)
    expected = minivvc.encode(cfg.with_name("clip.yuv"), **SAME | {"start": 0, "frames": 3})
    assert (tmp_path / "out.266").read_bytes() == expected.data
    assert done.stderr.count("ignores QP, internal-bitdepth\n") == 1
    assert "would be overwritten" in cli("encode", cfg, "-o", tmp_path / "b.266", "--stats", cfg, status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (": 32", ": wide", "line 8: SourceWidth must be a whole number"),
        ("FrameSkip   ", "FrameSkip 1 #", "line 7: expected KEY : VALUE"),
        (": 420", ": 411", "line 4: InputChromaFormat must be one of"),
        ("clip.yuv", "absent.yuv", "names the clip absent.yuv"),
        ("clip.yuv", "./", "names the clip ./"),
        ("Level", "InputColourSpaceConvert : RGBtoGBR #", "InputChromaFormat must be 444"),
        ("Level", "InputColourSpaceConvert : YCbCrtoYYY #", "InputColourSpaceConvert must be one of"),
        *(
            ("Level", f"{line} #", f"{line} asks")
            for line in ("MSBExtendedBitDepth : 12", "InputBitDepthC : 8", "FieldCoding : 1", "ConfWinBottom : 8")
        ),
        ("InputFile", "# InputFile", "names no clip"),
        ("SourceHeight", "#", "needs both"),
    ],
)
def test_a_fault_is_named(cfg, tmp_path, old, new, message):
    cfg.write_text(CFG.replace(old, new))
    assert message in error_of("encode", cfg, "-o", tmp_path / "out.266")


@pytest.mark.parametrize(
    ("name", "order", "depth", "line"),
    [
        ("a.rgb", [0, 1, 2], 8, "InputColourSpaceConvert : RGBtoGBR"),
        ("a.yuv", [0, 1, 2], 10, "InputColourSpaceConvert : RGBtoGBR"),
        ("a.gbr", [1, 2, 0], 16, ""),
        ("a.yuv", [1, 2, 0], 8, "MatrixCoefficients : 0"),
    ],
)
def test_planar_rgb_keeps_its_colour(tmp_path, name, order, depth, line):
    colour = np.array([200, 90, 40])
    samples = np.repeat(colour[order] << depth - 8, 16 * 16)
    (tmp_path / name).write_bytes(samples.astype("u1" if depth == 8 else "<u2").tobytes())
    cfg = tmp_path / "a.cfg"
    cfg.write_text(f"InputFile : {name}\nSize : 16x16\nInputChromaFormat : 444\nInputBitDepth : {depth}\n{line}")
    assert decode(minivvc.encode(cfg, qp=10).data)[0].to_ndarray(format="rgb24")[8, 8] == pytest.approx(colour, abs=3)


def test_subsampling_takes_one_in_so_many_of_the_frames_and_a_y4m_header_gives_the_rate(tmp_path, caplog):
    frames, cfg = moving(16, 16, 12), tmp_path / "a.cfg"
    write_y4m(tmp_path / "clips" / "a.y4m", frames, "F50:1")
    lines = "InputPathPrefix : clips", "InputFile : a.y4m", "FrameRate : 60", "FrameSkip : 2", "FramesToBeEncoded : 9"
    cfg.write_text("\n".join([*lines, "TemporalSubsampleRatio : 4"]))
    assert minivvc.encode(cfg).data == minivvc.encode(frames[2:11:4], fps=12.5, colour="siting=left").data
    assert not caplog.text


def test_the_file_wins_over_the_name_of_its_clip(tmp_path):
    (tmp_path / "a_16x16_444.yuv").write_bytes(bytes(2 * 384))
    (tmp_path / "a.cfg").write_text("InputFile : a_16x16_444.yuv\nInputChromaFormat : 420")
    assert minivvc.encode(tmp_path / "a.cfg").stats["frames"] == 2


def test_a_clip_that_is_too_short_gets_a_notice(cfg, caplog):
    cfg.write_text(CFG + "FramesToBeEncoded : 600")
    assert minivvc.encode(cfg).stats["frames"] == 7
    assert "asks for 600 frames, but clip.yuv has only 7" in caplog.text


def test_the_period_follows_the_rate_and_gives_way_to_the_test_conditions(cfg):
    cfg.write_text(CFG + "IntraPeriod : -16\nFramesToBeEncoded : 1")
    cases = {}, {"fps": 50}, {"ctc": "low-delay"}
    assert [minivvc.encode(cfg, **case).stats["options"]["intra_period"] for case in cases] == [32, 48, -1]


@pytest.mark.parametrize(
    ("lines", "colour"),
    [
        ("Hdr : pq_2020\nVerCollocatedChroma : 1", "pq,siting=topleft"),
        (
            "ColourPrimaries : 1\nTransferCharacteristics : bt709\nMatrixCoefficients : 1\nRange : pc",
            "bt709,range=full",
        ),
    ],
)
def test_colour_keys_become_tags(cfg, lines, colour):
    cfg.write_text(CFG + lines)
    assert minivvc.encode(cfg).data == minivvc.encode(cfg.with_name("clip.yuv"), colour=colour, **SAME).data


@pytest.mark.parametrize("bit_depth", [8, 10])
def test_the_reconstruction_has_the_format_of_its_suffix(cfg, bit_depth):
    decoded = decode(minivvc.encode(cfg, recon=cfg.with_name("rec.yuv"), bit_depth=bit_depth).data)
    assert cfg.with_name("rec.yuv").read_bytes() == b"".join(p.tobytes() for frame in decoded for p in planes(frame))
    assert "must end in .y4m or .yuv" in error_of("encode", cfg, "-o", "-", "--recon", cfg.with_name("r.mp4"), status=2)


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
