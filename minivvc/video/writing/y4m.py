"""The reconstruction, as YUV4MPEG2 or as raw planes."""

import os
from collections.abc import Callable
from pathlib import Path

from minivvc.common.errors import UsageError
from minivvc.common.frame import DisplayOrder, Frame
from minivvc.common.paths import AnyPath
from minivvc.standard.video_format import VideoFormat
from minivvc.video.reading.y4m import MAGIC, SITING_TAGS

IS_RAW = {".y4m": False, "": False, ".yuv": True, ".raw": True}  # by the suffix


def is_raw(path: AnyPath) -> bool:
    """Say which of the two formats a file's extension asks for."""
    if (suffix := Path(path).suffix.lower()) not in IS_RAW:
        raise UsageError(f"cannot write {os.fspath(path)}: the reconstruction must end in .y4m or .yuv, or be -")
    return IS_RAW[suffix]


class Y4mWriter:
    """Takes pictures in coding order, and writes them in display order. Raw video is Y4M without its headers."""

    def __init__(self, write: Callable[[bytes], object], video: VideoFormat, raw: bool = False) -> None:
        self._write, self._order = write, DisplayOrder[Frame]()
        self._kind = "u1" if video.bit_depth == 8 else "<u2"
        self._frame_header = b"" if raw else b"FRAME\n"
        if not raw:
            write(_y4m_header(video))

    def write(self, number: int, frame: Frame) -> None:
        for due in self._order.release(number, frame):
            self._write(self._frame_header + b"".join(plane.astype(self._kind).tobytes() for plane in due))


def _y4m_header(video: VideoFormat) -> bytes:
    aspect = "{}:{}".format(*video.pixel_aspect.as_integer_ratio()) if video.pixel_aspect else "0:0"
    words = [
        f"W{video.width} H{video.height} F{video.fps.numerator}:{video.fps.denominator} Ip A{aspect}",
        f"C{SITING_TAGS.get(video.colour.siting, '420jpeg')}" if video.bit_depth == 8 else "C420p10",
        f"XCOLORRANGE={'FULL' if video.colour.full_range else 'LIMITED'}\n",
    ]
    return b" ".join([MAGIC, *(word.encode() for word in words)])
