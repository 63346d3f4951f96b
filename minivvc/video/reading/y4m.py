"""YUV4MPEG2: a line of text, then raw frames. Read here, since FFmpeg takes a cut-off frame for a clean end."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from av.video.reformatter import ColorRange

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.standard.video_format import SITINGS
from minivvc.video.notices import notice
from minivvc.video.reading.decoded import Decoded, InputPicture
from minivvc.video.reading.raw import Layout

MAGIC = b"YUV4MPEG2"
LONGEST_LINE = 4096
RANGES = {"XCOLORRANGE=FULL": ColorRange.JPEG, "XCOLORRANGE=LIMITED": ColorRange.MPEG}
# 420jpeg means "center", but is not taken so: it is what writers put when they do not know.
SITING_TAGS = {SITINGS["left"]: "420mpeg2", SITINGS["topleft"]: "420paldv"}


def is_y4m(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC
    return False


def read_y4m(file: BinaryIO, name: str, length: int | None) -> Decoded:
    header = file.readline(LONGEST_LINE)
    words = header.decode("latin-1").split()
    fields = {word[0]: word[1:] for word in words[1:]}
    if not header.startswith(MAGIC):
        raise MinivvcError(f"{name} is not Y4M; a pipe must carry Y4M, or raw video with --size")
    if not header.endswith(b"\n") or not all(re.fullmatch("[0-9]{1,12}", fields.get(key, "")) for key in "WH"):
        raise MinivvcError(f"{name} has a damaged Y4M header: it needs a width, a height and a line end")
    older = next((word.removeprefix("XYSCSS=").lower() for word in words if word.startswith("XYSCSS=")), "420")
    tag = fields.get("C", older)
    try:
        layout = Layout((int(fields["W"]), int(fields["H"])), _pixel_format(tag))
    except UsageError as error:
        raise MinivvcError(f"{name}: {error}") from None
    if fields.get("I", "p") in ("t", "b", "m"):
        notice("the input is interlaced; its fields are coded together, as frames")
    colour_range = next((RANGES[word] for word in words if word in RANGES), ColorRange.UNSPECIFIED)

    def pictures() -> Iterator[InputPicture]:
        lines = iter(lambda: file.readline(LONGEST_LINE), b"")
        for line in lines:
            if not (line.startswith(b"FRAME") and line.endswith(b"\n")):
                yield InputPicture(None, "it does not start with FRAME")
                if not any(later.endswith(b"FRAME\n") for later in chain([line], lines)):
                    return
            picture = layout.picture(file.read(layout.frame_bytes))
            if picture.frame:
                picture.frame.color_range = colour_range
            yield picture

    count = None if length is None else (length - len(header)) // (layout.frame_bytes + len(b"FRAME\n"))
    siting = next((siting for siting, known in SITING_TAGS.items() if known == tag), None)
    return Decoded(pictures(), _ratio(fields, "F", name), count, _ratio(fields, "A", name), siting)


def _pixel_format(tag: str) -> str:
    match = re.fullmatch(r"(mono|411|420|422|444)(?:jpeg|mpeg2|paldv|(alpha)|p?(9|10|12|14|16))?", tag)
    if not match:
        raise UsageError(f"unknown Y4M colour format C{tag}")
    family = "gray" if match[1] == "mono" else f"yuv{'a' if match[2] else ''}{match[1]}p"
    return f"{family}{match[3]}le" if match[3] else family


def _ratio(fields: dict[str, str], key: str, name: str) -> Fraction | None:
    """Read a ratio. Return None where it is absent or 0:0, which means unknown."""
    match = re.fullmatch("([0-9]{1,10}):([0-9]{1,10})", fields.get(key, "0:0"))
    if not match:
        raise MinivvcError(f"{name} has a damaged Y4M header: {key}{fields[key]} is not a ratio")
    return Fraction(int(match[1]), int(match[2])) if int(match[1]) and int(match[2]) else None
