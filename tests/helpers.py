"""Clips made from formulas, and FFmpeg as the judge. Only `read` uses minivvc's own readers."""

import io
import os
import shlex
import subprocess
import sys
from contextlib import chdir
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, shift

import minivvc
from minivvc.cli import main
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions

ROOT = Path(__file__).parents[1]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, terminals, links or limits of POSIX")
INPUTS = ROOT / "tests" / "data" / "inputs"
SAMPLES = {name: ROOT / "samples" / f"{name}.mp4" for name in ("box", "bunny", "cockatoo", "plant")}


def moving(width=64, height=48, count=5, seed=0, speed=(0.75, 0.4)):
    """A smooth texture that drifts by a fraction of a sample in each frame."""
    random = np.random.default_rng(seed)
    sizes = [(height, width)] + [((height + 1) // 2, (width + 1) // 2)] * 2
    textures = [gaussian_filter(random.standard_normal(size), 1.5, mode="wrap") for size in sizes]

    def plane(texture, n, scale):
        moved = shift(texture, (speed[1] * n * scale, speed[0] * n * scale), mode="grid-wrap")
        return np.clip(128 + 40 * scale * moved / (texture.std() or 1), 0, 255).astype(np.uint8)

    return [tuple(plane(t, n, s) for t, s in zip(textures, (1, 0.5, 0.5), strict=True)) for n in range(count)]


def noise(width=64, height=48, count=3, seed=0):
    random = np.random.default_rng(seed)
    return [tuple(random.integers(0, 256, p.shape, np.uint8) for p in frame) for frame in moving(width, height, count)]


PICTURE_STRUCTURES = {  # for `given`: the length of a clip of `shots`, and the options that decide its GOPs
    "count": st.integers(1, 140),
    "gop": st.integers(1, 64),
    "period": st.sampled_from([1, 2, 9, 33, 64, 200]),
    "preset": st.sampled_from(["faster", "fast", "slow"]),
}


def shots(count, seed, size=(32, 32)):
    """Scenes of random lengths, some so short that they are flashes."""
    random, frames = np.random.default_rng(seed), []
    while len(frames) < count:
        frames += moving(*size, random.choice([1, 2, 6, 11, 30, 70]), seed=random.integers(3))
    return frames[:count]


def flat(value, width=64, height=48, count=3):
    sizes = [(height, width)] + [((height + 1) // 2, (width + 1) // 2)] * 2
    return [tuple(np.full(size, value, np.uint8) for size in sizes) for _ in range(count)]


def planes(frame):
    kind = np.uint8 if frame.format.components[0].bits == 8 else np.uint16
    return [np.frombuffer(p, kind).reshape(p.height, -1)[:, : p.width].copy() for p in frame.planes]


def decode(source, check_hashes=True):
    """FFmpeg's frames from a path or from Annex B bytes, with any picture hashes checked."""
    with av.open(io.BytesIO(source), format="vvc") if isinstance(source, bytes) else av.open(f"file:{source}") as file:
        decoder = file.streams.video[0].codec_context
        decoder.options = {"err_detect": "crccheck+explode" if check_hashes else "explode"}
        decoder.thread_count = 1  # with more, FFmpeg now and then misdecodes a picture that is one CTU wide
        return list(file.decode(video=0))


def read(source, bit_depth=10, **reading):
    """The format, and the frames as the encoder gets them."""
    with open_clip(source, InputOptions.parse(**reading), bit_depth) as clip:
        return clip.video, list(clip.frames)


def ten_bit(frames):
    return [[plane.astype(np.uint16) << 2 for plane in frame] for frame in frames]


def assert_same(frames, others):
    assert len(frames) == len(others) > 0
    for number, (a, b) in enumerate(zip(frames, others, strict=True)):
        for plane, (p, q) in enumerate(zip(a, b, strict=True)):
            assert np.array_equal(p, q), f"frame {number}, plane {plane}"


def encode_exactly(source, folder, **options):
    """Encode, and check every sample that FFmpeg decodes against the reconstruction."""
    result = minivvc.encode(source, recon=folder / "recon.y4m", hash=True, **options)
    decoded = decode(result.data)
    assert len(decoded) == result.stats["frames"]
    assert_same([planes(f) for f in decoded], [planes(f) for f in decode(folder / "recon.y4m")])
    return result


def header_fields(data):
    """(name, value) of every header field, as FFmpeg's trace_headers reads them. Indices are dropped."""
    av.logging.set_level(av.logging.INFO)
    av.logging.set_skip_repeated(False)
    try:
        with av.open(io.BytesIO(data), format="vvc") as file, av.logging.Capture() as lines:
            tracer = av.bitstream.BitStreamFilterContext("trace_headers", file.streams.video[0])
            lines.clear()  # the parameter sets come again with the first packet
            for packet in file.demux(video=0):
                if packet.size:
                    tracer.filter(packet)
    finally:
        av.logging.set_level(None)
    words = [line[2].split() for line in lines]
    return [(w[1].partition("[")[0], int(w[-1])) for w in words if len(w) > 3 and w[-2] == "="]


def y4m_bytes(frames, tags="F25:1 C420jpeg"):
    height, width = frames[0][0].shape
    body = b"".join(b"FRAME\n" + b"".join(p.tobytes() for p in frame) for frame in frames)
    return f"YUV4MPEG2 W{width} H{height} {tags}\n".encode() + body


def write_y4m(path, frames, tags="F25:1 C420jpeg"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(y4m_bytes(frames, tags))
    return path


def av_frame(frame):
    height, width = frame[0].shape
    result = av.VideoFrame(width, height, "yuv420p")
    for plane, samples in zip(result.planes, frame, strict=True):
        np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width] = samples
    return result


def write_video(path, frames, codec="ffv1", pix_fmt="yuv420p", rate=25, times=None, prepare=None, **options):
    """`prepare(container, stream)` can tag the stream or add others. `times` are in milliseconds."""
    frames = [f if isinstance(f, av.VideoFrame) else av_frame(f) for f in frames]
    with av.open(f"file:{path}", "w", options=options) as file:
        stream = file.add_stream(codec, rate=rate, options={"qp": "0"} if codec == "libx264" else {})
        coder = stream.codec_context
        coder.width, coder.height, coder.pix_fmt = frames[0].width, frames[0].height, pix_fmt
        coder.time_base = tick = Fraction(1, 1000) if times else 1 / Fraction(rate)
        if prepare:
            prepare(file, stream)
        for number, frame in enumerate(frames):
            frame.pts, frame.time_base = times[number] if times else number, tick
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return path


def write_gops(path, codec, count=36, times=None, **options):
    """Open GOPs of 12 pictures, with B pictures if the codec has them."""

    def prepare(_, stream):
        stream.codec_context.thread_count = 1
        stream.codec_context.options = {
            "libx264": {"x264-params": "keyint=12:open-gop=1:scenecut=0:b-adapt=0:qp=20"},
            "libx265": {"x265-params": "keyint=12:scenecut=0:b-adapt=0:qp=20:log-level=0:info=0:pools=none"},
            "mjpeg": {"strict": "unofficial"},
        }.get(codec, {"g": "12", "bf": "2", "qmax": "3", "sc_threshold": "1000000000"})

    return write_video(path, moving(count=count, speed=(2.3, 1.4)), codec, times=times, prepare=prepare, **options)


def remux(source, path, change=lambda packets: packets, **options):
    """Copy the video's packets, or those that `change` makes of their list."""
    with av.open(source) as old, av.open(path, "w", options=options) as new:
        stream = new.add_stream_from_template(old.streams.video[0], opaque=True)
        for packet in change([packet for packet in old.demux(video=0) if packet.size]):
            packet.stream = stream
            new.mux(packet)
    return path


def cli(*arguments, status=0, input=None):
    """Run a command in this process."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], input, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def error_of(*arguments, status=1, input=None):
    """The one line that a failing command ends with."""
    lines = cli(*arguments, status=status, input=input).stderr.splitlines()
    errors = [line for line in lines if not line.startswith("note: ")]
    assert len(errors) == 1 and errors[0].startswith("error: "), lines
    return errors[0]


def command(*arguments):
    return [sys.executable, "-m", "minivvc", *map(str, arguments)]


def run(*arguments, status=0, **options):
    """Run a command as a process of its own."""
    result = subprocess.run(command(*arguments), capture_output=True, timeout=400, **options)
    assert result.returncode == status, result.stderr.decode()
    return result


@cache
def _small_sample(name, size):
    return [planes(frame.reformat(*size)) for frame in decode(SAMPLES[name])[:9]]


def write_small_samples(folder, size=(96, 64)):
    """Write stand-ins for the samples, under their names, for commands that would take long on the real ones."""
    (folder / "samples").mkdir(exist_ok=True)
    for name, clip in SAMPLES.items():
        write_video(folder / "samples" / clip.name, _small_sample(name, size), "libx264", rate=30)


def shell(line, folder):
    """Run a line as a user would type it, and return what it prints. A minivvc command runs in this process."""
    if line.startswith("minivvc "):
        with chdir(folder):
            return cli(*shlex.split(line, comments=True)[1:]).stdout
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(line, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, (line, done.stdout, done.stderr)
    return done.stdout
