"""Open any input as a clip: a format, and frames that are read one at a time."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av

from minivvc.errors import MinivvcError, UsageError
from minivvc.files import STANDARD_STREAM, AnyPath
from minivvc.frame import Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.video import y4m
from minivvc.video.arrays import read_arrays
from minivvc.video.containers import read_container
from minivvc.video.convert import Converter
from minivvc.video.decoded import Decoded, notice
from minivvc.video.raw import read_raw
from minivvc.video.reading import Reading, parse_rate

Source = AnyPath | Iterable[Any]
DEFAULT_FPS = Fraction(25)


@dataclass
class Clip:
    video: VideoFormat
    frames: Iterator[Frame]
    expected_frames: int | None


@contextmanager
def open_clip(source: Source, reading: Reading, bit_depth: int, warn_of_audio: bool = False) -> Iterator[Clip]:
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            name = "standard input" if os.fspath(source) == STANDARD_STREAM else os.fspath(source)
            try:
                decoded = _open_file(os.fspath(source), name, reading, stack)
            except OSError as error:
                raise MinivvcError(f"cannot read {name}: {error.strerror}") from None
            frames = _blamed(decoded.frames, name)
        else:
            name, decoded = "the source", read_arrays(source)
            frames = decoded.frames
        frames = islice(frames, reading.start, reading.stop)
        if (first := next(frames, None)) is None:
            raise MinivvcError(f"{name} has no frames" + (f" from --start {reading.start} on" if reading.start else ""))
        if warn_of_audio and decoded.has_audio:
            notice("audio is not carried over")
        if not (reading.fps or decoded.fps):
            notice(f"{name} gives no frame rate; assuming {DEFAULT_FPS} a second (see --fps)")
        convert = Converter(first, name, reading, bit_depth)
        fps = parse_rate(reading.fps or decoded.fps or DEFAULT_FPS)
        video = VideoFormat(*convert.size, fps, bit_depth, convert.colour, convert.pixel_aspect(decoded.pixel_aspect))
        expected = reading.frames if decoded.count is None else len(range(decoded.count)[reading.start : reading.stop])
        yield Clip(video, map(convert, chain([first], frames)), expected)


def _open_file(path: str, name: str, reading: Reading, stack: ExitStack) -> Decoded:
    file: Any = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
    is_regular = path != STANDARD_STREAM and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    length = os.fstat(file.fileno()).st_size if is_regular else None
    if not (start := file.peek(len(y4m.MAGIC))):
        raise MinivvcError(f"{name} is empty")
    is_y4m, suffix = start.startswith(y4m.MAGIC), Path(path).suffix.lower()
    if not is_y4m and (
        suffix == ".yuv" or (reading.size and (not is_regular or suffix in ("", ".raw", ".rgb", ".bin")))
    ):
        return read_raw(file, name, length, reading)
    if reading.size or reading.pix_fmt:
        raise UsageError(f"--size and --pix-fmt describe raw .yuv input, which {name} is not; to resize it use --scale")
    if is_y4m or not is_regular:
        return y4m.read_y4m(file, name, length)
    return stack.enter_context(read_container(path, reading))


def _blamed(frames: Iterator[av.VideoFrame], name: str) -> Iterator[av.VideoFrame]:
    try:
        yield from frames
    except OSError as error:
        raise MinivvcError(f"cannot read {name}: {error.strerror}") from None
