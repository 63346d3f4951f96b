"""Raw video: samples and nothing else. The format comes from options, or from a name in JVET's style."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.standard.levels import check_size
from minivvc.video.notices import notice
from minivvc.video.reading.decoded import Decoded, InputPicture
from minivvc.video.reading.options import InputOptions, Size, parse_rate


class Layout:
    """How the bytes of one frame are arranged."""

    def __init__(self, size: Size, pix_fmt: str) -> None:
        check_size(*size)
        self.size, self.pix_fmt = size, pix_fmt
        try:
            sample = av.VideoFormat(pix_fmt, 4, 4)
        except ValueError:
            raise UsageError(f"unknown pixel format {pix_fmt!r}; try yuv420p, yuv420p10le or yuv444p") from None
        if sample.has_palette or not 0 < 8 * _bytes_of(sample) == 16 * sample.padded_bits_per_pixel:
            raise UsageError(f"raw input in the packed pixel format {pix_fmt} is not supported")
        self.frame_bytes = _bytes_of(av.VideoFormat(pix_fmt, *size))
        self._decoder = av.CodecContext.create("rawvideo", "r")
        assert isinstance(self._decoder, av.VideoCodecContext)
        self._decoder.width, self._decoder.height, self._decoder.pix_fmt = *size, pix_fmt

    def __str__(self) -> str:
        return f"{self.size[0]}x{self.size[1]} {self.pix_fmt}"

    def picture(self, data: bytes) -> InputPicture:
        if len(data) < self.frame_bytes:
            return InputPicture(None, f"it has {len(data):,} of its {self.frame_bytes:,} bytes")
        assert isinstance(self._decoder, av.VideoCodecContext)
        return InputPicture(self._decoder.decode(av.Packet(data))[0])


def _bytes_of(video: av.VideoFormat) -> int:
    return sum(part.width * part.height * -(-part.bits // 8) for part in video.components)


def read_raw(file: BinaryIO, name: str, length: int | None, reading: InputOptions) -> Decoded:
    named_size, fps, named_format = parse_name(Path(name).stem)
    size = reading.size or named_size
    if size is None:
        raise UsageError(f"{name} is raw video of unknown size; give --size, or a name like Clip_416x240_50.yuv")
    layout = Layout(size, reading.pix_fmt or named_format)
    count, left_over = (None, 0) if length is None else divmod(length, layout.frame_bytes)
    misfit = (
        f"{name} has {length or 0:,} bytes, which is not a whole number of {layout} frames ({count} and "
        f"{left_over:,} bytes over); it is truncated, or --size or --pix-fmt is wrong"
    )
    if left_over and not reading.keep_going and (reading.stop is None or reading.stop > (count or 0)):
        raise MinivvcError(f"{misfit}; --keep-going encodes the whole frames")
    notice(misfit if left_over else f"reading {name} as raw {layout}")

    def pictures() -> Iterator[InputPicture]:
        for data in iter(lambda: file.read(layout.frame_bytes), b""):
            if not reading.pix_fmt and not named_format.endswith(("le", "p010")) and (depth := _hidden_depth(data)):
                deep = "p010le" if named_format.startswith("nv") else f"{named_format}{depth}le"
                raise MinivvcError(
                    f"{name} seems to hold {depth}-bit samples; give --pix-fmt {deep}, or else --pix-fmt {named_format}"
                )
            yield layout.picture(data)

    return Decoded(pictures(), fps, count)


def _hidden_depth(data: bytes) -> int | None:
    """Return 10 or 12 if these bytes are really 16-bit words, which shows in every second one being tiny."""
    low, high = (np.frombuffer(data, np.uint8)[start::2].max(initial=0) for start in (0, 1))
    return None if low < 64 or high >= 16 or len(data) < 64 else 10 if high < 4 else 12


def parse_name(stem: str) -> tuple[Size | None, Fraction | None, str]:
    """Return the size, rate and pixel format in a name such as Name_3840x2160_60fps_10bit_420."""
    match = re.search(r"(?<!\d)(\d{1,6})x(\d{1,6})(?!\d)", stem.lower())
    words = re.split(r"[_\- @]+", stem.lower()[match.end() :] if match else stem.lower())
    fps, depth, chroma = None, 8, "420"
    if bits := re.search(r"(?<![a-z\d])(8|9|10|12|14|16)[_-]?(?:bits?|b)(?![a-z])", stem.lower()):
        depth = int(bits[1])
    for place, word in enumerate(words):
        if found := re.fullmatch(r"(?:yuv|[pi])?(400|420|422|444)p?(?:(10|12|16)(?:le)?)?", word):
            chroma, depth = found[1], int(found[2] or depth)
        elif (found := re.fullmatch(r"p?([1-9]\d{0,2}(?:\.\d+)?)(fps|hz|p)?", word)) and fps is None:
            follows_size = match is not None and place <= 1 and words[place + 1 : place + 2] not in (["bit"], ["bits"])
            fps = parse_rate(found[1]) if follows_size or found[2] in ("fps", "hz") else None
    pix_fmt = ("gray" if chroma == "400" else f"yuv{chroma}p") + ("" if depth == 8 else f"{depth}le")
    pix_fmt = next((word for word in words if word in ("nv12", "nv21", "p010", "p010le")), pix_fmt)
    return (int(match[1]), int(match[2])) if match else None, fps, pix_fmt
