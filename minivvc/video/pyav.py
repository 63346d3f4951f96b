"""What differs between PyAV 18 and 19, and what 18 tells only through FFmpeg's log."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

import av
import av.filter
import av.logging
from av.container import InputContainer
from av.video import VideoStream

from minivvc.standard.video_format import SITINGS

IS_18 = av.__version__.startswith("18.")
UNCONVERTIBLE = ("yaf32be", "yaf32le") if IS_18 else ()  # its scaler aborts the process on these pixel formats
_LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if IS_18 else {}


def ffmpeg_version() -> str:
    return str(av.ffmpeg_version_info)


def open_file(name: str) -> InputContainer:
    """Open a local file, whatever its name looks like, and follow no link in it to anything but a file.

    18 would refuse tags that are not UTF-8, and 19 warn of options that only other formats take.
    """
    url, options = f"file:{Path(name).absolute()}", {"protocol_whitelist": "file", "pattern_type": "none"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The demuxer did not use")
        return cast(InputContainer, av.open(url, "r", container_options=options, **_LENIENT))


def open_again(file: BinaryIO) -> InputContainer:
    """Open a file that was just written, to read it."""
    file.seek(0)
    return cast(InputContainer, av.open(file, "r", **_LENIENT))


def fraction(ratio: Any) -> Fraction | None:
    """Return a rate, time base or aspect, or None if it is unknown. PyAV 18 and 19 have different types for it."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None


class Log(NamedTuple):
    lines: list[tuple[int, str, str]]  # level, component, message

    def find(self, pattern: str | re.Pattern[str]) -> str:
        """Return the first message that has this in it, if any."""
        return next((text.strip() for _, _, text in self.lines if re.search(pattern, text)), "")

    def error(self, component: str = "") -> str:
        """Return the first error, if any."""
        errors = (text for level, name, text in self.lines if level <= av.logging.ERROR and name.startswith(component))
        return " ".join(next(errors, "").split())


@contextmanager
def listening() -> Iterator[Log]:
    """Collect all that FFmpeg logs on this thread."""
    level, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.DEBUG)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as lines:
            yield Log(lines)
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skipping)


def attempt(call: Callable[..., Any], *arguments: Any) -> tuple[Any, str, Log]:
    """Call FFmpeg. Return the result or None, the reason for any failure, and what was logged."""
    with listening() as log:
        try:
            return call(*arguments), "", log
        except av.FFmpegError as error:
            return None, error.strerror or "FFmpeg gives no reason", log


def new_graph() -> av.filter.Graph:
    """Make a filter graph without threads. A forked process that collected the graph would wait for them for ever."""
    graph = av.filter.Graph()
    graph.threads = 1
    return graph


def filtered(frame: av.VideoFrame, name: str, arguments: str = "") -> av.VideoFrame:
    """Return a frame after one of FFmpeg's filters."""
    graph = new_graph()
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1))
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.vpush(frame)
    return graph.vpull()


def siting_of(frame: av.VideoFrame) -> int | None:
    """Return where the chroma samples lie, in the numbers of H.273, which are one less than FFmpeg's."""
    if not IS_18:
        location: int = getattr(frame, "chroma_location", 0)
        return location - 1 if location else None
    with listening() as log:
        filtered(frame, "showinfo", "checksum=0")
    found = re.search(r" cl:(\w+)", log.find(" cl:"))
    return SITINGS.get(found[1]) if found else None


def crop_of(container: Any, stream: VideoStream) -> tuple[int, ...]:
    """Return what the container cuts from the left, right, top and bottom."""
    about = _description(container).partition(f"  Stream #0:{stream.index}")[2].partition("  Stream #")[0]
    found = re.search(r"^ +Frame Cropping: (\d+)/(\d+)/(\d+)/(\d+)$", about, re.MULTILINE | re.IGNORECASE)
    return tuple(map(int, found.groups())) if found else ()


def programme_of(container: Any, stream: Any) -> set[int]:
    """Return the indices of the streams that belong with this one. A broadcast may hold several programmes."""
    sections = re.split(r"^  (?=Program \d|No Program$)", _description(container), flags=re.MULTILINE)
    programmes = [set(map(int, re.findall(r"^  Stream #0:(\d+)", section, re.MULTILINE))) for section in sections]
    own = next((programme for programme in programmes if stream.index in programme), set())
    others = [each for each, section in zip(programmes, sections, strict=True) if section.startswith("Program")]
    return set(range(len(container.streams))).difference(*others) | own


def _description(container: Any) -> str:
    with listening():
        return str(container.dumps_format())
