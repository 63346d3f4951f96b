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
class VideoFormat:
    """4:2:0 video of an even width and height."""

    width: int
    height: int
    fps: Fraction
    bit_depth: int
    colour: Colour = Colour()
    pixel_aspect: Fraction | None = None
    is_steady: bool = True  # if not, `fps` is only the average

    @property
    def coded_width(self) -> int:
        return padded(self.width)

    @property
    def coded_height(self) -> int:
        return padded(self.height)
