"""People's own videos: each is read rightly, or refused with its cause."""

import subprocess
import sys
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from helpers import (
    INPUTS,
    SAMPLES,
    assert_same,
    av_frame,
    cli,
    decode,
    error_of,
    header_fields,
    moving,
    needs_posix,
    planes,
    read,
    remux,
    run,
    ten_bit,
    write_video,
    write_y4m,
    y4m_bytes,
)

import minivvc
from minivvc.video.reading.raw import parse_name

FRAMES = moving()


def add_audio(file, _=None):
    audio = file.add_stream("aac", rate=8000)
    silence = av.AudioFrame.from_ndarray(np.zeros((2, 2048), np.float32), "fltp", "stereo")
    silence.sample_rate = 8000
    return audio, silence


def write_with_extras(path, video):
    """Cover art first, then audio, then perhaps the video."""
    with av.open(path, "w") as file:
        cover = file.add_stream("png", width=16, height=16)
        cover.codec_context.pix_fmt = "rgb24"
        cover.disposition = av.stream.Disposition.attached_pic
        audio, silence = add_audio(file)
        stream = file.add_stream("libx264", rate=25, options={"qp": "0"}, width=64, height=48) if video else None
        file.mux(cover.encode(av.VideoFrame(16, 16, "rgb24")) + cover.encode())
        file.mux(audio.encode(silence) + audio.encode())
        for frame in [*map(av_frame, FRAMES), None] if video else []:
            file.mux(stream.encode(frame))
    return path


def test_audio_and_cover_art_beside_the_video(tmp_path):
    path = write_with_extras(tmp_path / "song.mp4", video=True)
    assert_same(read(path)[1], ten_bit(FRAMES))
    said = cli("encode", path, "-o", tmp_path / "out.266").stderr
    assert "the audio of stream" in said and "the cover art of stream" in said
    assert "only audio" in error_of(
        "encode", write_with_extras(tmp_path / "a.mp4", video=False), "-o", tmp_path / "out.266"
    )


def test_tags_that_are_not_utf_8(tmp_path):
    path = write_video(tmp_path / "in.avi", FRAMES, prepare=lambda file, _: file.metadata.update(title="cafe noir"))
    path.write_bytes(path.read_bytes().replace(b"cafe noir", b"caf\xe9 noir"))
    assert_same(read(path)[1], ten_bit(FRAMES))


def test_every_way_in_gives_the_same_bytes(clip, tmp_path):
    expected = minivvc.encode(clip).data
    (raw := tmp_path / "Clip_64X48_25.YUV").write_bytes(
        b"".join(plane.tobytes() for frame in FRAMES for plane in frame)
    )
    assert run("encode", "-", "-o", "-", input=clip.read_bytes()).stdout == expected
    assert run("encode", "-", "-o", "-", "--size", "64x48", input=raw.read_bytes()).stdout == expected
    for source in (raw, FRAMES, iter(FRAMES), ten_bit(FRAMES), map(av_frame, FRAMES)):
        assert minivvc.encode(source).data == expected
    assert minivvc.encode(raw.rename(tmp_path / "plain.yuv"), size=(64, 48), fps=25, pix_fmt="yuv420p").data == expected


@pytest.mark.parametrize(
    ("stem", "expected"),
    [
        ("BasketballPass_416x240_50", ((416, 240), 50, "yuv420p")),
        ("Tango2_3840x2160_60fps_10bit_420", ((3840, 2160), 60, "yuv420p10le")),
        ("CATROBOT_3840X2160_60FPS_10BIT_420_JVET", ((3840, 2160), 60, "yuv420p10le")),
        ("Campfire_3840x2160_30fps_bt709_420_videoRange", ((3840, 2160), 30, "yuv420p")),
        ("Desk_1920x1080_60_8bit_444", ((1920, 1080), 60, "yuv444p")),
        ("Market_1920x1080p_50_10b_pq_709_ct2020_420", ((1920, 1080), 50, "yuv420p10le")),
        ("a_640x360_420_10bit", ((640, 360), None, "yuv420p10le")),
        ("a_640x360_10_bit", ((640, 360), None, "yuv420p10le")),
        ("take_10_640x360_29.97_yuv422p12le", ((640, 360), Fraction(30000, 1001), "yuv422p12le")),
        ("Screen_2560x1440_60p_8b444", ((2560, 1440), 60, "yuv444p")),
        ("Screen_2560x1440_60p_8b444.rgb", ((2560, 1440), 60, "rgbp")),
        ("Ducks_1920x1080_50_16bit_444.rgb", ((1920, 1080), 50, "rgbp16le")),
        ("sc_map_1280x720_60_8bit.gbr", ((1280, 720), 60, "gbrp")),
        ("grab_640x360_30_rgb24.rgb", ((640, 360), 30, "rgb24")),
        ("foreman_cif", ((352, 288), None, "yuv420p")),
        ("ducks_take_off_444_720p50", ((1280, 720), 50, "yuv444p")),
        ("foreman", (None, None, "yuv420p")),
    ],
)
def test_raw_names(stem, expected):
    assert parse_name(Path(stem if stem.endswith((".rgb", ".gbr")) else f"{stem}.yuv")) == expected


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_input_keeps_its_bits(tmp_path, bits, caplog):
    random = np.random.default_rng(0)
    frame = [random.integers(0, 1 << bits, plane.shape, np.uint16) for plane in FRAMES[0]]
    expected = frame if bits == 10 else [np.minimum((plane + 2) // 4, 1023) for plane in frame]
    path = write_y4m(tmp_path / "deep.y4m", [frame], f"F25:1 C420p{bits}")
    assert_same(read(path)[1], [expected])
    assert_same(read(write_video(tmp_path / "deep.mkv", decode(path), pix_fmt=f"yuv420p{bits}le"))[1], [expected])
    assert ("12-bit input to 10 bits" in caplog.text) == (bits == 12)
    assert_same(read(path, 8)[1], [[np.minimum(plane / (1 << bits - 8) + 0.5, 255).astype(int) for plane in frame]])


@pytest.mark.parametrize("pix_fmt", ["yuv422p", "yuv444p", "yuv444p10le", "yuva420p"])
def test_other_chroma_formats_keep_luma_exactly(tmp_path, pix_fmt, caplog):
    path = write_video(tmp_path / "in.mkv", FRAMES, pix_fmt=pix_fmt)
    for ours, stored, original in zip(read(path)[1], decode(path), ten_bit(FRAMES), strict=True):
        assert np.array_equal(ours.y, planes(stored)[0].astype(int) << (0 if "10" in pix_fmt else 2))
        assert np.abs(ours.u - original[1].astype(int)).mean() < 8
    assert f"converting {pix_fmt} to 4:2:0" in caplog.text


@pytest.mark.parametrize("matrix", [0, 3, 8, 9, 10, 12, 14])
def test_any_matrix_is_left_alone(matrix):
    frame = av_frame(FRAMES[0]).reformat(format="yuv444p")
    expected = read([frame])[1]
    frame.colorspace = matrix
    video, frames = read([frame])
    assert_same(frames, expected)
    assert video.colour.matrix == (2 if matrix in (0, 3) else matrix)


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv420p10le", "yuv444p"])
def test_bottom_up_frames(pix_fmt):
    upright = av_frame(FRAMES[0]).reformat(format=pix_fmt)
    graph = av.filter.Graph()
    source = graph.add_buffer(width=64, height=48, format=upright.format, time_base=Fraction(1))
    graph.link_nodes(source, graph.add("vflip"), graph.add("buffersink")).configure()
    graph.push(upright)
    flipped = graph.pull()
    assert flipped.planes[0].line_size < 0
    assert np.array_equal(read([flipped])[1][0].y, read([upright])[1][0].y[::-1])


def test_a_bottom_up_file(tmp_path):
    def tag(_, stream):
        stream.codec_context.extradata = b"BottomUp\0"

    path = write_video(tmp_path / "in.nut", FRAMES, "rawvideo", prepare=tag)
    assert decode(path)[0].planes[0].line_size < 0
    assert_same(read(path)[1], ten_bit(FRAMES))


def test_every_pixel_format_is_read_or_refused():
    sizes = set()
    for name in sorted(av.video.format.names):
        try:
            frame = av.VideoFrame(32, 32, name)
        except (ValueError, av.FFmpegError):  # PyAV cannot make a frame of some
            continue
        with suppress(minivvc.MinivvcError):
            sizes.add(tuple(plane.shape for plane in read([frame])[1][0]))
    assert sizes == {((32, 32), (16, 16), (16, 16))}


@pytest.mark.parametrize(("bits", "suffix", "advice"), [(10, "", "yuv420p10le"), (12, "_444", "yuv444p12le")])
def test_deep_raw_video_under_a_name_with_no_depth(tmp_path, bits, suffix, advice):
    path = tmp_path / f"Decoded_64x48_50{suffix}.yuv"
    path.write_bytes(b"".join((p.astype("<u2") << bits - 8).tobytes() for frame in FRAMES[:2] for p in frame))
    assert f"--pix-fmt {advice}" in error_of("encode", path, "-o", tmp_path / "out.266")
    assert len(read(path, pix_fmt="yuv420p")[1]) == 4


@pytest.mark.parametrize("tags", ["XYSCSS=420P10", "XYSCSS=420P10 XCOLORRANGE=LIMITED", "C420p10 XYSCSS=420JPEG"])
def test_older_y4m_tags(tmp_path, tags):
    assert_same(read(write_y4m(tmp_path / "in.y4m", ten_bit(FRAMES), f"F25:1 {tags}"))[1], ten_bit(FRAMES))


def test_numbered_images(tmp_path):
    (folder := tmp_path / "100%d").mkdir()
    for number, frame in enumerate(FRAMES, 98):
        made = write_video(
            tmp_path / "f.png", [av.VideoFrame.from_ndarray(frame[0], "gray")], "png", "gray", update="1"
        )
        made.rename(folder / f"f{number:02}.png")
    pattern, lumas = folder / "f%02d.png", [frame[:1] for frame in ten_bit(FRAMES)]
    assert_same([frame[:1] for frame in read(pattern)[1]], lumas)
    assert "is an input" in error_of("encode", pattern, "-o", "-", "--recon", folder / "f99.png", status=2)
    assert "No such file" in error_of("encode", folder / "g%d.png", "-o", "-")
    moved = (folder / "f100.png").rename(folder / "other.png")
    assert "between f99.png and f101.png" in error_of("encode", pattern, "-o", "-")
    assert len(read(pattern, keep_going=True)[1]) == 4
    assert_same([frame[:1] for frame in read(moved.rename(pattern))[1]], lumas[2:3])


@pytest.mark.parametrize("suffix", [".mov", ".mkv"])
def test_a_crop_in_the_container(tmp_path, suffix, caplog):
    path = remux(INPUTS / "clean_aperture.mov", tmp_path / f"in{suffix}")
    whole = ten_bit(map(planes, decode(path)))
    assert_same(read(path)[1], [(y[16:-16], u[8:-8], v[8:-8]) for y, u, v in whole])
    assert "cropped to 128x64" in caplog.text


def siting_in(data):
    return dict(header_fields(data)).get("vui_chroma_sample_loc_type_frame")


def test_siting_is_carried(tmp_path):
    assert siting_in(minivvc.encode(INPUTS / "hdr10.mp4", frames=1).data) == 2
    assert siting_in(minivvc.encode(write_y4m(tmp_path / "in.y4m", FRAMES[:1], "C420paldv")).data) == 2


@pytest.mark.parametrize("codec", ["ffv1", "libx264"])
def test_subsampled_chroma_lies_where_the_stream_says(tmp_path, codec):
    ramp = np.tile(np.arange(64, dtype=np.uint8) * 4, (3, 48, 1))
    path = write_video(tmp_path / "in.mkv", [av.VideoFrame.from_ndarray(ramp, "yuv444p")], codec, "yuv444p")
    offset = read(path)[1][0].u[10, 16] / 16 - 32  # in luma samples
    assert offset == pytest.approx({None: 0, 1: 0.5}[siting_in(minivvc.encode(path).data)], abs=0.15)


def test_stated_colour(clip, tmp_path):
    cli("encode", clip, "-o", out := tmp_path / "out.266", "--colour", "pq,transfer=18,range=full,siting=top")
    frame = decode(out)[0]
    assert (frame.color_primaries, frame.color_trc, frame.colorspace, frame.color_range) == (9, 18, 9, 2)
    assert siting_in(out.read_bytes()) == 3
    assert_same(read(clip, colour="range=full")[1], ten_bit(FRAMES))
    red = read([np.full((16, 16, 3), (255, 0, 0), np.uint8)], colour="hlg")[1][0]
    assert red.y.mean() == pytest.approx(64 + 876 * 0.2627, abs=3)


def test_grey(tmp_path):
    path = write_video(tmp_path / "in.mkv", [av.VideoFrame.from_ndarray(FRAMES[0][0], "gray")], pix_fmt="gray")
    video, (frame,) = read(path)
    assert np.array_equal(frame.y, ten_bit(FRAMES)[0][0])
    assert (frame.u == 512).all()
    assert video.colour.full_range


@pytest.mark.parametrize(
    ("size", "red", "blue", "matrix"), [((32, 32), 0.299, 0.114, 6), ((1280, 720), 0.2126, 0.0722, 1)]
)
@pytest.mark.parametrize("palette", [False, True])
def test_rgb_is_converted_by_the_matrix_it_is_tagged_with(tmp_path, size, red, blue, matrix, palette):
    r, g, b = 200, 40, 90
    frame = av.VideoFrame.from_ndarray(np.full((size[1], size[0], 3), (r, g, b), np.uint8), "rgb24")
    if palette:
        frame = av.VideoFrame.from_ndarray(
            (np.zeros(size[::-1], np.uint8), np.full((256, 4), (255, r, g, b), np.uint8)), "pal8"
        )
    video, (ours,) = read(write_video(tmp_path / "in.mov", [frame], "png", frame.format.name))
    y = red * r + (1 - red - blue) * g + blue * b
    expected = (64 + y * 876 / 255, 512 + (b - y) / (1 - blue) * 448 / 255, 512 + (r - y) / (1 - red) * 448 / 255)
    assert [plane.mean() for plane in ours] == pytest.approx(expected, abs=3)
    assert (video.colour.matrix, video.colour.full_range) == (matrix, False)


def test_padded_rows(tmp_path):
    frames = moving(500, 500, 1)
    assert_same(read(write_video(tmp_path / "in.mp4", frames, "libx264"))[1], ten_bit(frames))


@pytest.mark.parametrize("suffix", [".y4m", ".mkv"])
def test_an_odd_size_repeats_its_edge(tmp_path, suffix):
    frames = moving(33, 17, 2)
    path = (write_y4m if suffix == ".y4m" else write_video)(tmp_path / f"odd{suffix}", frames)
    assert_same(read(path)[1], ten_bit([(np.pad(y, (0, 1), "edge"), u, v) for y, u, v in frames]))
    assert "33x17 is extended to 34x18" in cli("encode", path, "-o", tmp_path / "out.266", "--verify").stderr


def test_a_size_that_changes(tmp_path, caplog):
    small = [av_frame(frame).reformat(32, 24) for frame in FRAMES]
    parts = [
        write_video(tmp_path / f"{n}.h264", frames, "libx264").read_bytes() for n, frames in enumerate((FRAMES, small))
    ]
    (path := tmp_path / "both.h264").write_bytes(b"".join(parts))
    frames = read(path)[1]
    assert [frame.y.shape for frame in frames] == [(48, 64)] * 10
    assert np.abs(frames[5].y - frames[0].y).mean() < 40
    assert "size changes to 32x24" in caplog.text


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".h264"])
def test_a_rational_rate_reaches_the_stream(tmp_path, suffix):
    path = write_video(tmp_path / f"in{suffix}", FRAMES, "libx264", rate=Fraction(24000, 1001))
    fields = dict(header_fields(minivvc.encode(path).data))
    assert (fields["time_scale"], fields["num_units_in_tick"]) == (24000, 1001)


def test_variable_missing_and_given_rates(tmp_path, caplog):
    path = write_video(tmp_path / "in.mkv", FRAMES, times=[0, 40, 80, 360, 400])
    video, frames = read(path)
    assert (video.fps, len(frames)) == (10, 5)
    assert "variable" in caplog.text
    assert read(path, fps="29.97")[0].fps == Fraction(30000, 1001)
    assert read(write_y4m(tmp_path / "in.y4m", FRAMES, "F0:0"))[0].fps == 25
    assert "assuming 25" in caplog.text


@pytest.mark.parametrize(("degrees", "mirrored"), [(90, False), (-90, False), (180, False), (0, True), (90, True)])
def test_rotation_is_honoured(tmp_path, degrees, mirrored):
    def tag(_, stream):
        stream.set_display_rotation(degrees, hflip=mirrored)
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    video, frames = read(write_video(tmp_path / "in.mp4", FRAMES, "libx264", prepare=tag))
    turned = [[np.rot90(plane, degrees // 90)[:, :: -1 if mirrored else 1] for plane in frame] for frame in FRAMES]
    assert_same(frames, ten_bit(turned))
    assert video.pixel_aspect == (Fraction(3, 4) if degrees % 180 else Fraction(4, 3))


def test_start_frames_and_scale(clip):
    assert_same(read(clip, start=1, frames=3)[1], ten_bit(FRAMES[1:4]))
    assert len(read(clip, start=3, frames=9)[1]) == 2
    for scale in ("32x24", "32x", "x24", "32:-1", 0.5, "1/2", (32, 24)):
        video, frames = read(clip, scale=scale)
        assert (video.width, video.height, video.pixel_aspect) == (32, 24, None)
        assert np.abs(frames[0].y - 4 * FRAMES[0][0].reshape(24, 2, 32, 2).mean((1, 3))).mean() < 12
    assert read(clip, scale="32x48")[0].pixel_aspect == 2


@pytest.mark.parametrize(
    "name", ["a b.mkv", "pipe:0.mkv", "a,b.mkv", "100%d.mkv", "vidéo 映像.mkv", "n%03d.png", "-x.mkv"]
)
def test_any_name_is_a_local_path(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    is_image = name.endswith("png")
    made = write_video(
        tmp_path / f"made{name[-4:]}",
        FRAMES[:1],
        *(("png", "rgb24") if is_image else ()),
        **{"update": "1"} if is_image else {},
    )
    made.rename(tmp_path / name)
    cli("encode", f"--output={name}.mp4", "--verify", "--", name)
    assert len(decode(tmp_path / f"{name}.mp4")) == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.mp4", None, "No such file"),
        ("empty.mp4", b"", "is empty"),
        ("text.mp4", b"hello\n" * 99, "not a video file"),
        ("notes.txt", b"hello there\n" * 999, "not a video file"),
        ("header.y4m", b"YUV4MPEG2 W64 F25:1\n", "damaged Y4M header"),
        ("colour.y4m", b"YUV4MPEG2 W64 H48 C999\n", "unknown Y4M colour"),
        ("bare.y4m", b"YUV4MPEG2 W64 H48\n", "has no frames"),
        ("cut.y4m", y4m_bytes(FRAMES)[:-1], "at frame 4: it has 4,607 of its 4,608 bytes"),
        ("marker.y4m", y4m_bytes(FRAMES) + b"FRA", "frame 5: it does not start"),
        ("cut_64x48_25.yuv", bytes(5000), "not a whole number of 64x48 yuv420p frames"),
        ("eight_64x48_25_10bit.yuv", b"\x80" * 9216, "too large for 10 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert message in error_of("encode", tmp_path / name, "-o", tmp_path / "out.266")
    assert not (tmp_path / "out.266").exists()


@pytest.mark.parametrize("between_packets", [False, True])
@pytest.mark.parametrize(
    ("suffix", "codec"), [(".mp4", "libx264"), (".mkv", "libx264"), (".avi", "mpeg4"), (".mov", "png")]
)
def test_a_truncated_clip_is_never_whole(tmp_path, suffix, codec, between_packets):
    options = {"movflags": "faststart"} if suffix in (".mp4", ".mov") else {}
    path = write_video(
        tmp_path / f"in{suffix}", moving(count=12), codec, "rgb24" if codec == "png" else "yuv420p", **options
    )
    assert len(read(path)[1]) == 12
    with av.open(path) as file:
        packet = list(file.demux(video=0))[7]
    path.write_bytes(path.read_bytes()[: packet.pos + (packet.size if between_packets else packet.size // 2)])
    assert "truncated or damaged" in error_of("encode", path, "-o", tmp_path / "out.266")


def test_damage_in_the_middle(tmp_path):
    data = bytearray(SAMPLES["plant"].read_bytes())
    data[100_000:104_000] = bytes(4000)
    (tmp_path / "in.mp4").write_bytes(data)
    assert "truncated or damaged" in error_of(
        "encode", tmp_path / "in.mp4", "-o", tmp_path / "out.266", "--scale", "0.1"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--qp 64", "from 0 to 63"),
        ("--qp x", "not a valid integer"),
        ("--gop 65", "from 1 to 64"),
        ("--frames 0", "frames must be"),
        ("--start -1", "start must be"),
        ("--fps 0", "positive rate"),
        ("--fps nan", "positive rate"),
        ("--fps 1000000000", "beyond the highest"),
        ("--scale 0x0", "scale must be"),
        ("--scale 40000x8", "too large"),
        ("--size 64x48", "describe raw"),
        ("--colour red", "colour must be"),
        ("--colour matrix=0", "matrix must be one of"),
        ("--preset quick", "not one of"),
        ("--lambda-scale nan", "lambda_scale must be"),
        ("--jobs 0", "jobs must be"),
    ],
)
def test_bad_options(clip, tmp_path, options, message):
    assert message in error_of("encode", clip, "-o", tmp_path / "out.266", *options.split(), status=2)


@pytest.mark.parametrize(
    "source", [7, [], ["frame"], [FRAMES[0][:2]], [(FRAMES[0][0],) * 3], [[p.astype(float) for p in FRAMES[0]]]]
)
def test_bad_frames(source):
    with pytest.raises(minivvc.MinivvcError, match="frame"):
        minivvc.encode(source)


@needs_posix
def test_a_huge_header_is_refused_before_allocating():
    resource = pytest.importorskip("resource")

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    done = run("encode", "-", "-o", "-", input=b"YUV4MPEG2 W100000 H100000 F25:1\nFRAME\n", preexec_fn=cap, status=1)
    assert done.stderr.count(b"\n") == 1
    assert b"100000x100000 is too large" in done.stderr


FORK_AFTER_FILTERING = """
import gc, os, signal, av
from minivvc.video.pyav import filtered
gc.disable()
filtered(av.VideoFrame(64, 64, "yuv420p"), "hflip")
if not os.fork():
    signal.alarm(10)
    gc.collect()
    os._exit(0)
assert os.wait()[1] == 0
"""


@needs_posix
def test_a_program_can_fork_after_reading_a_clip():
    subprocess.run([sys.executable, "-c", FORK_AFTER_FILTERING], check=True)
