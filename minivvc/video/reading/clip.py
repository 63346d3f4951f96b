"""Open any input as a clip: a format, and frames that are read one at a time."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, pairwise
from math import ceil
from pathlib import Path
from typing import Any

import av
import numpy as np

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.frame import Frame
from minivvc.common.paths import STANDARD_STREAM, AnyPath
from minivvc.standard.levels import check_size
from minivvc.standard.video_format import VideoFormat
from minivvc.video.notices import notice
from minivvc.video.planes import to_av
from minivvc.video.reading import y4m
from minivvc.video.reading.containers import open_pictures, read_container
from minivvc.video.reading.convert import Converter
from minivvc.video.reading.damage import MOST_LOST
from minivvc.video.reading.decoded import Decoded, InputPicture, damaged
from minivvc.video.reading.options import InputOptions, parse_rate
from minivvc.video.reading.passthrough import Passthrough
from minivvc.video.reading.raw import parse_name, read_raw
from minivvc.video.timing import Timeline

Source = AnyPath | Iterable[Any]
DEFAULT_FPS = Fraction(25)
ALWAYS_RAW = (".yuv", ".gbr")
RAW_IF_NAMED = (".rgb", ".raw")  # and if the name holds a size
RAW_SUFFIXES = (*ALWAYS_RAW, *RAW_IF_NAMED, "", ".bin")  # any of these is raw if its size is given


@dataclass
class Clip:
    video: VideoFormat
    frames: Iterator[Frame]
    expected_frames: int | None
    timeline: Timeline | None = None  # unless the frames keep to the rate
    passthrough: Passthrough | None = None  # the source's audio, subtitles and chapters


@contextmanager
def open_clip(source: Source, reading: InputOptions, bit_depth: int) -> Iterator[Clip]:
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            name = "standard input" if os.fspath(source) == STANDARD_STREAM else os.fspath(source)
            try:
                decoded = _open_file(os.fspath(source), name, reading, stack)
            except OSError as error:
                raise MinivvcError(f"cannot read {name}: {error.strerror}") from None
            pictures = _blamed(decoded.pictures, name)
        else:
            name, decoded = "the source", _read_arrays(source)
            pictures = decoded.pictures
        if reading.video_stream and decoded.count != reading.start and not decoded.passthrough:
            raise UsageError(f"{name} has no video stream {reading.video_stream}: it has 1, and they count from 0")
        frames = islice(_wanted(pictures, name, reading), 0, None, reading.subsample)
        if (first := next(frames, None)) is None:
            raise MinivvcError(f"{name} has no frames" + (f" from --start {reading.start} on" if reading.start else ""))
        if not (reading.fps or decoded.fps):
            notice(f"{name} gives no frame rate; assuming {DEFAULT_FPS} a second (see --fps)")
        convert = Converter(first, decoded, name, reading, bit_depth)
        fps = parse_rate(reading.fps or decoded.fps or DEFAULT_FPS) / reading.subsample
        aspect = convert.pixel_aspect(decoded.pixel_aspect)
        video = VideoFormat(
            *convert.size, fps, bit_depth, convert.colour, aspect, decoded.timeline is None, convert.hdr
        )
        expected = reading.frames if decoded.count is None else len(range(decoded.count)[reading.start : reading.stop])
        expected = expected and ceil(expected / reading.subsample)
        timeline = decoded.timeline and decoded.timeline.subsampled(reading.subsample)
        yield Clip(video, map(convert, chain([first], frames)), expected, timeline, decoded.passthrough)


def can_be_read_again(source: Source) -> bool:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source) != STANDARD_STREAM and (Path(source).is_file() or not Path(source).exists())
    return not isinstance(source, Iterator)


def files_of(source: Source) -> list[AnyPath]:
    """Return the files that reading this source would open."""
    return [source, *_numbered_files(os.fspath(source)).values()] if isinstance(source, str | os.PathLike) else []


def _read_arrays(items: Iterable[Any]) -> Decoded:
    """Take the frames that a program hands over: PyAV's, or NumPy arrays."""
    if not isinstance(items, Iterable) or isinstance(items, bytes):
        raise UsageError(f"the source must be a path or an iterable of frames, not {type(items).__name__}")
    pictures = (InputPicture(_as_av(item, number)) for number, item in enumerate(items))
    return Decoded(pictures, count=len(items) if isinstance(items, Sized) else None)


def _as_av(item: Any, number: int) -> av.VideoFrame:
    if isinstance(item, av.VideoFrame):
        return item
    if isinstance(item, np.ndarray) and item.dtype == np.uint8 and item.ndim >= 2 and item.shape[2:] in ((), (3,)):
        check_size(item.shape[1], item.shape[0])
        return av.VideoFrame.from_ndarray(np.ascontiguousarray(item), "gray" if item.ndim == 2 else "rgb24")
    if not (isinstance(item, tuple | list) and len(item) == 3 and all(np.ndim(plane) == 2 for plane in item)):
        raise UsageError(f"frame {number} is not an av.VideoFrame, a (y, u, v) tuple, or a uint8 grey or RGB array")
    y, u, v = frame = Frame(*map(np.asarray, item))
    check_size(y.shape[1], y.shape[0])
    chroma = tuple((side + 1) // 2 for side in y.shape)
    if u.shape != chroma or v.shape != chroma:
        raise UsageError(f"frame {number} is not 4:2:0: it needs chroma of {chroma}, not {u.shape} and {v.shape}")
    if not y.dtype == u.dtype == v.dtype or y.dtype not in (np.uint8, np.uint16, np.int16):
        raise UsageError(
            f"frame {number} must be all uint8, or all 16-bit integers, not {y.dtype}, {u.dtype} and {v.dtype}"
        )
    return to_av(frame, 8 if y.dtype == np.uint8 else 10)


def _open_file(path: str, name: str, reading: InputOptions, stack: ExitStack) -> Decoded:
    if images := _numbered_files(path):
        _refuse_raw_options(name, reading)
        return _read_images(images)
    file: Any = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
    is_regular = path != STANDARD_STREAM and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    length = os.fstat(file.fileno()).st_size if is_regular else None
    if not (start := file.peek(len(y4m.MAGIC))):
        raise MinivvcError(f"{name} is empty")
    is_y4m, suffix = start.startswith(y4m.MAGIC), Path(path).suffix.lower()
    is_named_raw = suffix in ALWAYS_RAW or (suffix in RAW_IF_NAMED and parse_name(Path(path))[0])
    if not is_y4m and (is_named_raw or (reading.size and (not is_regular or suffix in RAW_SUFFIXES))):
        return read_raw(file, name, length, reading)
    _refuse_raw_options(name, reading)
    if is_y4m or not is_regular:
        return y4m.read_y4m(file, name, length)
    return stack.enter_context(read_container(path, reading))


def _numbered_files(pattern: str) -> dict[int, Path]:
    """Return the files that a pattern stands for, by number. There are none if a file has that very name."""
    path = Path(pattern)
    if not (parts := re.fullmatch(r"(.*)%(\d{0,2})d(.*)", path.name)):
        return {}
    before, width, after = (re.escape(part.replace("%%", "%")) for part in parts.groups())
    digits = f"[0-9]{{{int(width or 0) or 1}}}|[1-9][0-9]{{{int(width or 0)},}}"  # padded to the width, or longer
    try:
        names = [] if path.exists() else [file.name for file in path.parent.iterdir()]
    except OSError:
        return {}
    found = (re.fullmatch(f"{before}({digits}){after}", name) for name in names)
    return {int(match[1]): path.with_name(match[0]) for match in found if match}


def _read_images(files: dict[int, Path]) -> Decoded:
    """Read a numbered sequence of image files, such as frame%04d.png."""

    def images() -> Iterator[InputPicture]:
        for before, number in pairwise([min(files) - 1, *sorted(files)]):
            for _ in range(min(number - before - 1, MOST_LOST)):
                yield InputPicture(None, f"there is no file between {files[before].name} and {files[number].name}")
            try:
                with open_pictures(str(files[number])) as pictures:
                    picture = next(iter(pictures), InputPicture(None, f"{files[number].name} cannot be decoded"))
            except MinivvcError as error:
                picture = InputPicture(None, str(error))
            yield picture

    return Decoded(images(), count=len(files))


def _refuse_raw_options(name: str, reading: InputOptions) -> None:
    if reading.size or reading.pix_fmt:
        raise UsageError(f"--size and --pix-fmt describe raw .yuv input, which {name} is not; to resize it use --scale")


def _blamed(pictures: Iterator[InputPicture], name: str) -> Iterator[InputPicture]:
    try:
        yield from pictures
    except OSError as error:
        raise MinivvcError(f"cannot read {name}: {error.strerror}") from None


def _wanted(pictures: Iterator[InputPicture], name: str, reading: InputOptions) -> Iterator[av.VideoFrame]:
    """Yield the frames from --start on. A lost picture keeps its number, so that damage moves no later one."""
    lost, flawed, first, rest = 0, 0, "", ""
    for number, picture in islice(enumerate(pictures), reading.start, reading.stop):
        if picture.fault:
            damaged(name, number, picture, reading)
            first = first or f"the first is frame {number}: {picture.fault}"
            lost, flawed = lost + (not picture.frame and not picture.is_rest), flawed + bool(picture.frame)
            rest = f", and all from frame {number} on are lost" if picture.is_rest else ""
        if picture.frame:
            yield picture.frame
    if first:
        notice(f"{name} is damaged: of its frames, {lost} lost and {flawed} encoded with flaws{rest}; {first}")
