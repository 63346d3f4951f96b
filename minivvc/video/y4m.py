"""YUV4MPEG2: a line of text, then raw frames. Read here, since FFmpeg takes a cut-off frame for a clean end."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import BinaryIO

import av
from av.video.reformatter import ColorRange

from minivvc.errors import MinivvcError, UsageError
from minivvc.frame import DisplayOrder, Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.video.decoded import Decoded, notice
from minivvc.video.raw import Layout

MAGIC = b"YUV4MPEG2"
LONGEST_LINE = 4096
RANGES = {"XCOLORRANGE=FULL": ColorRange.JPEG, "XCOLORRANGE=LIMITED": ColorRange.MPEG}


def read_y4m(file: BinaryIO, name: str, length: int | None) -> Decoded:
    header = file.readline(LONGEST_LINE)
    words = header.decode("latin-1").split()
    fields = {word[0]: word[1:] for word in words[1:]}
    if not header.startswith(MAGIC):
        raise MinivvcError(f"{name} is not Y4M; a pipe must carry Y4M, or raw video with --size")
    if not header.endswith(b"\n") or not all(re.fullmatch("[0-9]{1,12}", fields.get(key, "")) for key in "WH"):
        raise MinivvcError(f"{name} has a damaged Y4M header: it needs a width, a height and a line end")
    try:
        layout = Layout((int(fields["W"]), int(fields["H"])), _pixel_format(fields.get("C", "420")))
    except UsageError as error:
        raise MinivvcError(f"{name}: {error}") from None
    if fields.get("I", "p") in ("t", "b", "m"):
        notice("the input is interlaced; its fields are coded together, as frames")
    colour_range = next((RANGES[word] for word in words if word in RANGES), ColorRange.UNSPECIFIED)

    def frames() -> Iterator[av.VideoFrame]:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), b"")):
            if not (line.startswith(b"FRAME") and line.endswith(b"\n")):
                raise MinivvcError(f"{name} is truncated or damaged: frame {number} does not start with FRAME")
            frame = layout.frame(file.read(layout.frame_bytes), name, number)
            frame.color_range = colour_range
            yield frame

    count = None if length is None else (length - len(header)) // (layout.frame_bytes + len(b"FRAME\n"))
    return Decoded(frames(), _ratio(fields, "F", name), count, _ratio(fields, "A", name))


def _pixel_format(tag: str) -> str:
    match = re.fullmatch(r"(mono|411|420|422|444)(?:jpeg|mpeg2|paldv|(alpha)|p?(9|10|12|14|16))?", tag)
    if not match:
        raise UsageError(f"unknown Y4M colour format C{tag}")
    family = "gray" if match[1] == "mono" else f"yuv{'a' if match[2] else ''}{match[1]}p"
    return f"{family}{match[3]}le" if match[3] else family


def _ratio(fields: dict[str, str], key: str, name: str) -> Fraction | None:
    """None where it is absent or 0:0, which means unknown."""
    match = re.fullmatch("([0-9]{1,10}):([0-9]{1,10})", fields.get(key, "0:0"))
    if not match:
        raise MinivvcError(f"{name} has a damaged Y4M header: {key}{fields[key]} is not a ratio")
    return Fraction(int(match[1]), int(match[2])) if int(match[1]) and int(match[2]) else None


class Y4mWriter:
    """Takes pictures in coding order, and writes them in display order."""

    def __init__(self, write: Callable[[bytes], object], video: VideoFormat) -> None:
        self._write, self._order = write, DisplayOrder()
        self._kind = "u1" if video.bit_depth == 8 else "<u2"
        aspect = "{}:{}".format(*video.pixel_aspect.as_integer_ratio()) if video.pixel_aspect else "0:0"
        words = [
            f"W{video.width} H{video.height} F{video.fps.numerator}:{video.fps.denominator} Ip A{aspect}",
            "C420mpeg2" if video.bit_depth == 8 else "C420p10",
            f"XCOLORRANGE={'FULL' if video.colour.full_range else 'LIMITED'}\n",
        ]
        write(b" ".join([MAGIC, *(word.encode() for word in words)]))

    def write(self, number: int, frame: Frame) -> None:
        for due in self._order.release(number, frame):
            self._write(b"FRAME\n" + b"".join(plane.astype(self._kind).tobytes() for plane in due))
