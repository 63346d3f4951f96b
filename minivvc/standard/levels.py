"""Levels: the promises about picture size and rate that tell a decoder whether it can keep up."""

from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from minivvc.errors import UsageError
from minivvc.standard.unit import MIN_SIZE


class Level(NamedTuple):
    major: int
    minor: int
    samples: int  # luma samples in a picture
    rate: int  # luma samples a second

    @property
    def idc(self) -> int:
        return 16 * self.major + 3 * self.minor

    @property
    def longest_side(self) -> int:
        return isqrt(8 * self.samples)

    def holds(self, width: int, height: int) -> bool:
        return width * height <= self.samples and max(width, height) <= self.longest_side


LEVELS = (
    Level(1, 0, 36_864, 552_960),
    Level(2, 0, 122_880, 3_686_400),
    Level(2, 1, 245_760, 7_372_800),
    Level(3, 0, 552_960, 16_588_800),
    Level(3, 1, 983_040, 33_177_600),
    Level(4, 0, 2_228_224, 66_846_720),
    Level(4, 1, 2_228_224, 133_693_440),
    Level(5, 0, 8_912_896, 267_386_880),
    Level(5, 1, 8_912_896, 534_773_760),
    Level(5, 2, 8_912_896, 1_069_547_520),
    Level(6, 0, 35_651_584, 1_069_547_520),
    Level(6, 1, 35_651_584, 2_139_095_040),
    Level(6, 2, 35_651_584, 4_278_190_080),
    Level(6, 3, 80_216_064, 4_812_963_840),
)


def padded(length: int) -> int:
    """A coded picture is a whole number of the smallest CUs."""
    return -(-length // MIN_SIZE) * MIN_SIZE


def check_size(width: int, height: int) -> None:
    top = LEVELS[-1]
    if min(width, height) < 1:
        raise UsageError(f"a picture of {width}x{height} is empty")
    if not top.holds(padded(width), padded(height)):
        raise UsageError(
            f"a picture of {width}x{height} is too large: H.266 level {top.major}.{top.minor} allows "
            f"{top.samples:,} samples, and {top.longest_side:,} on a side"
        )


def level_for(width: int, height: int, fps: Fraction) -> Level:
    """The lowest level that holds such pictures at this rate."""
    check_size(width, height)
    for level in LEVELS:
        if level.holds(padded(width), padded(height)) and padded(width) * padded(height) * fps <= level.rate:
            return level
    raise UsageError(f"{width}x{height} at {fps} frames a second is beyond the highest H.266 level; lower --fps")
