"""From any decoded frame to what the encoder codes: upright 4:2:0 of one even size and bit depth."""

from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np
from av.sidedata.sidedata import Type as SideData
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter
from numpy.typing import NDArray

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.frame import Frame
from minivvc.standard.levels import check_size
from minivvc.standard.video_format import SITINGS, UNSPECIFIED, Colour
from minivvc.video.notices import notice
from minivvc.video.planes import bit_depth_of, planar_format, planes_of
from minivvc.video.pyav import UNCONVERTIBLE, filtered, siting_of
from minivvc.video.reading.decoded import Decoded
from minivvc.video.reading.options import InputOptions
from minivvc.video.reading.side_data import hdr_of, side_data_of

BT709, BT601 = 1, 6  # matrices, in H.273
FROM_RGB = {BT709: Colorspace.ITU709, 5: Colorspace.ITU601, BT601: Colorspace.ITU601, 9: Colorspace.BT2020}
# For each siting, half luma samples from the top left one of a 2x2 block to its chroma sample: across, and down.
CHROMA_OFFSETS = ((0, 1), (1, 1), (0, 0), (1, 0), (0, 2), (1, 2))
STANDARD_DEFINITION = 1024 * 576
NO_ALPHA = "the alpha channel is left out: transparent parts show whatever colour they hold"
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

    def siting(self, stored: int) -> int:
        """Return where chroma lies afterwards. H.273 has no siting on the right, so the centre stands in."""
        x, y = self.size(*CHROMA_OFFSETS[stored])
        return CHROMA_OFFSETS.index((min(2 - x if self.flip_x else x, 1), 2 - y if self.flip_y else y))


class Converter:
    """The first frame settles the format; later ones are made to fit it."""

    def __init__(
        self, first: av.VideoFrame, decoded: Decoded, name: str, reading: InputOptions, bit_depth: int
    ) -> None:
        self._name, self._bit_depth, self._reformatter = name, bit_depth, VideoReformatter()
        self._said: set[str] = set()
        self._crop, self._stated = decoded.crop, dict(reading.colour)
        self.hdr = hdr_of(first) or decoded.hdr
        first = self._cropped(first)
        self._first_size, self._orientation = (first.width, first.height), Orientation.of(first)
        self._upright = self._orientation.size(*self._first_size)
        self._scaled = width, height = reading.scaled(*self._upright)
        self.size = width + width % 2, height + height % 2
        check_size(*self.size)
        self.colour = self._colour_of(first, decoded.siting)
        if self._orientation != Orientation():
            notice("the pictures are rotated or mirrored as their metadata asks")
        if self.size != self._scaled:
            notice(f"the odd size {width}x{height} is extended to {self.size[0]}x{self.size[1]} by repeating the edge")

    def pixel_aspect(self, stored: Fraction | None) -> Fraction | None:
        """Return the shape of a pixel after turning and scaling, so that the picture keeps its own."""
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
        frame = self._cropped(self._in_one_order(frame))
        depth = self._describe(frame)
        if _has_alpha(frame):
            self._say(NO_ALPHA)
        width, height = self._orientation.size(*self._scaled)
        full_range = self._is_full_range(frame)
        is_planar = frame.format.name in (planar_format(depth), "yuvj420p")
        if not (is_planar and (frame.width, frame.height) == (width, height) and full_range == self.colour.full_range):
            frame = self._reformat(frame, width, height, depth)
        y, u, v = (self._at_depth(self._orientation.apply(plane), depth) for plane in planes_of(frame))
        if y.shape != self.size[::-1]:
            y = np.pad(y, ((0, self.size[1] - y.shape[0]), (0, self.size[0] - y.shape[1])), "edge")
        return Frame(y, u, v)

    def _in_one_order(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Undo a raw file's BottomUp tag. FFmpeg honours it in luma alone, but planar YUV is always stored top down."""
        if not frame.planes[0].line_size < 0 < frame.planes[-1].line_size or _is_rgb(frame):
            return frame
        self._say("the file is tagged as bottom-up, which planar YUV never is; its rows are read from the top")
        mended = av.VideoFrame(frame.width, frame.height, frame.format.name)
        for planes in zip(frame.planes, mended.planes, strict=True):
            stored, wanted = (np.ndarray((each.height, abs(each.line_size)), np.uint8, each) for each in planes)  # type: ignore[arg-type]
            length = min(stored.shape[1], wanted.shape[1])
            wanted[:, :length] = stored[:, :length]
        return mended

    def _cropped(self, frame: av.VideoFrame) -> av.VideoFrame:
        if not any(self._crop):
            return frame
        left, right, top, bottom = self._crop
        width, height = frame.width - left - right, frame.height - top - bottom
        if min(width, height) < 1:
            self._say("the container's crop would leave nothing, and is not applied")
            return frame
        self._say(f"the pictures are cropped to {width}x{height}, as the container asks")
        return filtered(frame, "crop", f"{width}:{height}:{left}:{top}:exact=1")

    def _colour_of(self, frame: av.VideoFrame, siting: int | None) -> Colour:
        codes = {"primaries": frame.color_primaries, "transfer": frame.color_trc, "matrix": frame.colorspace}
        tags = {key: int(code) if code not in (0, 3) and code < 256 else UNSPECIFIED for key, code in codes.items()}
        tags["range"] = self._is_full_range(frame)
        if _is_rgb(frame):  # the matrix that a player would guess from the size, should it ignore the tag
            tags |= {"matrix": BT709 if self.size[0] * self.size[1] > STANDARD_DEFINITION else BT601, "range": False}
        if siting is None and (siting := siting_of(frame)) is None:  # FFmpeg centres the chroma that it subsamples
            has_full_chroma = _is_rgb(frame) or (len(frame.format.components) > 2 and frame.format.chroma_width(4) == 4)
            siting = SITINGS["center" if has_full_chroma else "left"]
        tags |= {"siting": siting} | self._stated
        if _is_rgb(frame) and tags["matrix"] not in FROM_RGB:
            raise UsageError(f"RGB cannot be converted by matrix {tags['matrix']}; try matrix=bt709")
        siting = self._orientation.siting(tags["siting"])
        return Colour(tags["primaries"], tags["transfer"], tags["matrix"], bool(tags["range"]), siting)

    def _is_full_range(self, frame: av.VideoFrame) -> bool:
        if _is_rgb(frame) or "range" in self._stated:
            return _is_rgb(frame) or bool(self._stated["range"])
        if frame.color_range:
            return frame.color_range == ColorRange.JPEG
        return frame.format.name.startswith(("yuvj", "gray", "ya", "mono"))

    def _describe(self, frame: av.VideoFrame) -> int:
        """Say what conversion will do to this frame, and return the bit depth to do it at."""
        kind, bits = frame.format, bit_depth_of(frame)
        if (frame.width, frame.height) != self._first_size:
            self._say(f"the size changes to {frame.width}x{frame.height}; those frames are scaled to the first size")
        for content in side_data_of(frame):
            self._say(f"the pictures come with {content}, which minivvc does not carry")
        if hdr_of(frame) not in (self.hdr, None):
            self._say("the HDR metadata changes part-way; the output keeps that of the start")
        if frame.interlaced_frame:
            self._say("the input is interlaced; its fields are coded together, as frames")
        if _is_rgb(frame) or len(kind.components) != 3 or (kind.chroma_width(4), kind.chroma_height(4)) != (2, 2):
            self._say(f"converting {kind.name} to 4:2:0")
        if bits > self._bit_depth:
            self._say(f"converting {bits}-bit input to {self._bit_depth} bits")
        return self._bit_depth if _is_rgb(frame) else bits if bits in (9, 10, 12, 14) else 8 if bits <= 8 else 16

    def _reformat(self, frame: av.VideoFrame, width: int, height: int, depth: int) -> av.VideoFrame:
        if frame.format.name in UNCONVERTIBLE:
            raise MinivvcError(f"{self._name}: this version of PyAV cannot convert {frame.format.name}")
        # Anything but RGB keeps its matrix, so any that FFmpeg knows will do, as long as it is on both sides.
        matrix = FROM_RGB[self.colour.matrix if _is_rgb(frame) else BT601]
        try:
            return self._reformatter.reformat(
                frame,
                width,
                height,
                planar_format(depth),
                src_colorspace=matrix,
                dst_colorspace=matrix,
                interpolation=SCALING,
                src_color_range=ColorRange.JPEG if self._is_full_range(frame) else ColorRange.MPEG,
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


def _has_alpha(frame: av.VideoFrame) -> bool:
    if frame.format.name == "pal8":
        indices, palette = frame.to_ndarray()
        return bool((palette[indices, 0] < 255).any())
    return any(component.is_alpha for component in frame.format.components)


def _is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette
