"""Raw video: samples and nothing else. The format comes from options, or from a name in JVET's style."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.standard.levels import check_size
from minivvc.video.notices import notice
from minivvc.video.reading.decoded import Decoded, InputPicture
from minivvc.video.reading.options import InputOptions, Size, parse_rate

RGB_SUFFIXES = {".rgb": "rgb", ".gbr": "gbr"}  # the order of the planes, in JVET's sequences
NAMED_SIZES = {
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
NAMED_FORMATS = ("nv12", "nv21", "p010", "p010le", "rgb24", "bgr24", "uyvy422", "yuyv422")


class Layout:
    """How the bytes of one frame are arranged."""

    def __init__(self, size: Size, pix_fmt: str) -> None:
        check_size(*size)
        self.size, self.pix_fmt = size, pix_fmt
        self._starts_with_red = pix_fmt.startswith("rgbp")  # FFmpeg has planar RGB only in the order G, B, R
        known = pix_fmt.replace("rgbp", "gbrp")
        try:
            sample = av.VideoFormat(known, 4, 4)
        except ValueError:
            raise UsageError(f"unknown pixel format {pix_fmt!r}; try yuv420p, yuv420p10le or yuv444p") from None
        if sample.has_palette or not 0 < 8 * _bytes_of(sample) == 16 * sample.padded_bits_per_pixel:
            raise UsageError(f"raw input in the packed pixel format {pix_fmt} is not supported")
        self.frame_bytes = _bytes_of(av.VideoFormat(known, *size))
        self._decoder: Any = av.CodecContext.create("rawvideo", "r")
        self._decoder.width, self._decoder.height, self._decoder.pix_fmt = *size, known

    def __str__(self) -> str:
        return f"{self.size[0]}x{self.size[1]} {self.pix_fmt}"

    def picture(self, data: bytes) -> InputPicture:
        if len(data) < self.frame_bytes:
            return InputPicture(None, f"it has {len(data):,} of its {self.frame_bytes:,} bytes")
        if self._starts_with_red:
            data = data[len(data) // 3 :] + data[: len(data) // 3]
        return InputPicture(self._decoder.decode(av.Packet(data))[0])


def _bytes_of(video: av.VideoFormat) -> int:
    return sum(part.width * part.height * -(-part.bits // 8) for part in video.components)


def read_raw(file: BinaryIO, name: str, length: int | None, reading: InputOptions) -> Decoded:
    named_size, fps, named_format = parse_name(Path(name))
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

    is_shallow = named_format.endswith(("p", "gray", "nv12", "nv21"))

    def pictures() -> Iterator[InputPicture]:
        for data in iter(lambda: file.read(layout.frame_bytes), b""):
            if not reading.pix_fmt and is_shallow and (depth := _hidden_depth(data)):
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


def planar_name(planes: str, depth: int) -> str:
    """Return the pixel format for a chroma format such as "420", or for planes in the order "rgb" or "gbr"."""
    family = "gray" if planes == "400" else f"yuv{planes}p" if planes.isdigit() else f"{planes}p"
    return family if depth == 8 else f"{family}{depth}le"


def parse_name(path: Path) -> tuple[Size | None, Fraction | None, str]:
    """Return the size, rate and pixel format in a name such as Name_3840x2160_60fps_10bit_420.yuv."""
    stem = path.stem.lower()
    size, fps, depth, planes = None, None, 8, "420"
    if match := re.search(r"(?<!\d)(\d{1,6})x(\d{1,6})(?!\d)", stem):
        size = int(match[1]), int(match[2])
    elif match := re.search(rf"(?<![a-z\d])({'|'.join(NAMED_SIZES)})(?![a-z])", stem):
        size = NAMED_SIZES[match[1]]
    if bits := re.search(r"(?<![a-z\d])(8|9|10|12|14|16)[_-]?(?:bits?|b)(?![a-z])", stem):
        depth = int(bits[1])
    words = re.split(r"[_\- @]+", stem[match.end() :] if match else stem)
    if match and (before := re.search(r"_(400|420|422|444)_$", stem[: match.start()])):  # as in ducks_444_720p50
        planes = before[1]
    for place, word in enumerate(words):
        if found := re.fullmatch(
            r"(?:yuv|ycbcr|[pi]|\d+b)?(400|420|422|444|rgb|gbr)(?:pf?)?(?:(10|12|16)(?:le)?)?", word
        ):
            planes, depth = found[1], int(found[2] or depth)
        elif (found := re.fullmatch(r"p?([1-9]\d{0,2}(?:\.\d+)?)(fps|hz|p)?", word)) and fps is None:
            follows_size = size is not None and place <= 1 and words[place + 1 : place + 2] not in (["bit"], ["bits"])
            fps = parse_rate(found[1]) if follows_size or found[2] in ("fps", "hz") else None
    planar = planar_name(RGB_SUFFIXES.get(path.suffix.lower(), planes), depth)
    return size, fps, next((word for word in words if word in NAMED_FORMATS), planar)
