"""From any decoded frame to what the encoder codes: upright 4:2:0 of one even size and bit depth."""

from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np
from av.sidedata.sidedata import Type as SideData
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray

from minivvc.errors import MinivvcError
from minivvc.frame import Frame
from minivvc.standard.levels import check_size
from minivvc.standard.video_format import UNSPECIFIED, Colour
from minivvc.video.decoded import bit_depth_of, notice, planar_format, planes_of
from minivvc.video.reading import Reading

BT709, BT601 = 1, 6  # matrices, in H.273
STANDARD_DEFINITION = 1024 * 576
# The same samples on every machine.
SCALING = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


class Orientation(NamedTuple):
    """A rotation or mirror image: first the transposition, then the flips."""

    transposed: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        matrix: Any = frame.side_data.get(SideData.DISPLAYMATRIX)
        if matrix is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        if a and b:
            notice(f"a rotation by {frame.rotation} degrees is rounded to a right angle")
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def apply(self, plane: NDArray[Any]) -> NDArray[Any]:
        return (plane.T if self.transposed else plane)[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]

    def size(self, width: int, height: int) -> tuple[int, int]:
        return (height, width) if self.transposed else (width, height)


class Converter:
    """The first frame settles the format; later ones are made to fit it."""

    def __init__(self, first: av.VideoFrame, name: str, reading: Reading, bit_depth: int) -> None:
        self._name, self._bit_depth, self._reformatter = name, bit_depth, VideoReformatter()
        self._said: set[str] = set()
        self._first_size, self._orientation = (first.width, first.height), Orientation.of(first)
        self._upright = self._orientation.size(*self._first_size)
        self._scaled = width, height = reading.scaled(*self._upright)
        self.size = width + width % 2, height + height % 2
        check_size(*self.size)
        self.colour = _colour_of(first, width * height)
        if self._orientation != Orientation():
            notice("the pictures are rotated or mirrored as their metadata asks")
        if self.size != self._scaled:
            notice(f"the odd size {width}x{height} is extended to {self.size[0]}x{self.size[1]} by repeating the edge")

    def pixel_aspect(self, stored: Fraction | None) -> Fraction | None:
        """The shape of a pixel after turning and scaling, so that the picture keeps its own."""
        aspect = 1 / stored if stored and self._orientation.transposed else stored
        (width, height), (new_width, new_height) = self._upright, self._scaled
        stretch = Fraction(width * new_height, height * new_width)
        if abs(stretch - 1) > Fraction(2, min(new_width, new_height)):  # more than rounding to an even size
            aspect = (aspect or 1) * stretch
        if aspect is None:
            return None
        # The VUI has 16 bits for each side.
        fitted = min(aspect, 1 / aspect).limit_denominator(65535) or Fraction(1, 65535)
        return fitted if aspect <= 1 else 1 / fitted

    def __call__(self, frame: av.VideoFrame) -> Frame:
        depth = self._describe(frame)
        width, height = self._orientation.size(*self._scaled)
        full_range = _is_full_range(frame)
        is_planar = frame.format.name in (planar_format(depth), "yuvj420p")
        if not (is_planar and (frame.width, frame.height) == (width, height) and full_range == self.colour.full_range):
            frame = self._reformat(frame, width, height, depth)
        y, u, v = (self._at_depth(self._orientation.apply(plane), depth) for plane in planes_of(frame))
        if y.shape != self.size[::-1]:
            y = np.pad(y, ((0, self.size[1] - y.shape[0]), (0, self.size[0] - y.shape[1])), "edge")
        return Frame(y, u, v)

    def _describe(self, frame: av.VideoFrame) -> int:
        """Say what conversion will do to this frame, and return the bit depth to do it at."""
        kind, bits = frame.format, bit_depth_of(frame)
        if (frame.width, frame.height) != self._first_size:
            self._say(f"the size changes to {frame.width}x{frame.height}; those frames are scaled to the first size")
        if frame.interlaced_frame:
            self._say("the input is interlaced; its fields are coded together, as frames")
        if _is_rgb(frame) or len(kind.components) != 3 or (kind.chroma_width(4), kind.chroma_height(4)) != (2, 2):
            self._say(f"converting {kind.name} to 4:2:0")
        if bits > self._bit_depth:
            self._say(f"converting {bits}-bit input to {self._bit_depth} bits")
        return self._bit_depth if _is_rgb(frame) else bits if bits in (9, 10, 12, 14) else 8 if bits <= 8 else 16

    def _reformat(self, frame: av.VideoFrame, width: int, height: int, depth: int) -> av.VideoFrame:
        matrix = (Colorspace.ITU709 if self.colour.matrix == BT709 else Colorspace.ITU601) if _is_rgb(frame) else None
        try:
            return self._reformatter.reformat(
                frame,
                width,
                height,
                planar_format(depth),
                dst_colorspace=matrix,
                interpolation=SCALING,
                src_color_range=ColorRange.JPEG if _is_full_range(frame) else ColorRange.MPEG,
                dst_color_range=ColorRange.JPEG if self.colour.full_range else ColorRange.MPEG,
                threads=1,
            )
        except av.FFmpegError as error:
            raise MinivvcError(
                f"{self._name}: cannot convert {frame.format.name} to 4:2:0 at {width}x{height}: {error.strerror}"
            ) from None

    def _at_depth(self, plane: NDArray[Any], depth: int) -> NDArray[np.int16]:
        if 8 < depth < 16 and plane.max() >> depth:
            raise MinivvcError(
                f"{self._name} has a sample of {plane.max()}, too large for {depth} bits; is its format right?"
            )
        if (surplus := depth - self._bit_depth) > 0:
            plane = np.minimum((plane.astype(np.int32) + (1 << surplus - 1)) >> surplus, (1 << self._bit_depth) - 1)
        return plane.astype(np.int16, order="C") << max(-surplus, 0)

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            notice(message)


def _is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette


def _is_full_range(frame: av.VideoFrame) -> bool:
    if frame.color_range and not _is_rgb(frame):
        return frame.color_range == ColorRange.JPEG
    return _is_rgb(frame) or frame.format.name.startswith(("yuvj", "gray", "ya", "mono"))


def _colour_of(frame: av.VideoFrame, samples: int) -> Colour:
    primaries, transfer, matrix = (
        int(code) if code not in (0, 3) and code < 256 else UNSPECIFIED
        for code in (frame.color_primaries, frame.color_trc, frame.colorspace)
    )
    if _is_rgb(frame):  # the matrix that a player would guess from the size, should it ignore the tag
        return Colour(primaries, transfer, BT709 if samples > STANDARD_DEFINITION else BT601, full_range=False)
    return Colour(primaries, transfer, matrix, _is_full_range(frame))
