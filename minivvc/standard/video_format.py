"""What a stream's samples are: their size, rate and depth, and how to show them."""

from dataclasses import dataclass
from fractions import Fraction

from minivvc.standard.levels import padded

UNSPECIFIED = 2
SITINGS = {"left": 0, "center": 1, "topleft": 2, "top": 3, "bottomleft": 4, "bottom": 5}  # under FFmpeg's names


@dataclass(frozen=True)
class Colour:
    """What the sample values mean, in the code points of ITU-T H.273."""

    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = UNSPECIFIED
    full_range: bool = False
    siting: int = 0  # Chroma420SampleLocType; 0 is level with the left luma sample, and between two rows


@dataclass(frozen=True)
class HdrMetadata:
    """The static metadata of HDR10, by which a player fits the picture to its display. Either part may be empty."""

    # The x and y of green, blue, red and white in units of 0.00002, then the most and least light in 0.0001 cd/m².
    mastering_display: tuple[int, ...] = ()
    light_levels: tuple[int, ...] = ()  # in cd/m²: of the brightest sample (MaxCLL) and the brightest frame (MaxFALL)


@dataclass(frozen=True)
class VideoFormat:
    """4:2:0 video of an even width and height."""

    width: int
    height: int
    fps: Fraction
    bit_depth: int
    colour: Colour = Colour()
    pixel_aspect: Fraction | None = None
    is_steady: bool = True  # if not, `fps` is only the average
    hdr: HdrMetadata | None = None

    @property
    def coded_width(self) -> int:
        return padded(self.width)

    @property
    def coded_height(self) -> int:
        return padded(self.height)
