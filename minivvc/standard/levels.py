"""Levels: the promises about picture size and rate that tell a decoder whether it can keep up.

The limits are those of the Main tier and the Main 10 profile, in clauses A.4.1 and A.4.2 of H.266.
"""

from collections.abc import Collection
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from minivvc.common.errors import UsageError
from minivvc.standard.unit import MIN_SIZE

MOST_PICTURES_A_SECOND = 300
BYTES_PER_SAMPLE = Fraction(15, 8)  # of 10-bit 4:2:0 before compression: FormatCapabilityFactor


class Level(NamedTuple):
    major: int
    minor: int
    samples: int  # luma samples in a picture: MaxLumaPs
    rate: int  # luma samples a second: MaxLumaSr
    kbps: int  # MaxBR
    buffer_kbits: int  # the coded picture buffer: MaxCPB
    least_compression: int  # MinCrBase

    @property
    def idc(self) -> int:
        return 16 * self.major + 3 * self.minor

    @property
    def longest_side(self) -> int:
        """Return the longest width or height. A side is coded as a whole number of the smallest CUs."""
        return isqrt(8 * self.samples) // MIN_SIZE * MIN_SIZE

    def holds(self, width: int, height: int) -> bool:
        return width * height <= self.samples and max(width, height) <= self.longest_side


LEVELS = (
    Level(1, 0, 36_864, 552_960, 128, 350, 2),
    Level(2, 0, 122_880, 3_686_400, 1_500, 1_500, 2),
    Level(2, 1, 245_760, 7_372_800, 3_000, 3_000, 2),
    Level(3, 0, 552_960, 16_588_800, 6_000, 6_000, 2),
    Level(3, 1, 983_040, 33_177_600, 10_000, 10_000, 2),
    Level(4, 0, 2_228_224, 66_846_720, 12_000, 12_000, 4),
    Level(4, 1, 2_228_224, 133_693_440, 20_000, 20_000, 4),
    Level(5, 0, 8_912_896, 267_386_880, 25_000, 25_000, 6),
    Level(5, 1, 8_912_896, 534_773_760, 40_000, 40_000, 8),
    Level(5, 2, 8_912_896, 1_069_547_520, 60_000, 60_000, 8),
    Level(6, 0, 35_651_584, 1_069_547_520, 60_000, 80_000, 8),
    Level(6, 1, 35_651_584, 2_139_095_040, 120_000, 120_000, 8),
    Level(6, 2, 35_651_584, 4_278_190_080, 240_000, 180_000, 8),
    Level(6, 3, 80_216_064, 4_812_963_840, 320_000, 240_000, 8),
)


def padded(length: int) -> int:
    """Round a length up to a whole number of the smallest CUs."""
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
    """Return the lowest level that holds such pictures at this rate."""
    check_size(width, height)
    for level in LEVELS:
        if level.holds(padded(width), padded(height)) and padded(width) * padded(height) * fps <= level.rate:
            return level
    raise UsageError(f"{width}x{height} at {fps} frames a second is beyond the highest H.266 level; lower --fps")


def level_excess(width: int, height: int, fps: Fraction, sizes: Collection[int]) -> str | None:
    """Say how pictures of so many bytes, in coding order, go beyond the level that their stream signals, if they do.

    The bit rate is that at which a decoder's buffer fills. So a short stream may exceed it, if it fits in the buffer.
    """
    level = level_for(width, height, fps)
    name = f"level {level.major}.{level.minor}, which the stream signals"
    backlog = 0.0  # kilobits
    for size in sizes:
        backlog = max(backlog - float(level.kbps / fps), 0) + size * 8 / 1000
        if backlog > level.buffer_kbits:
            return f"for longer than a decoder's buffer lasts, the bit rate exceeds the {level.kbps:,} kbit/s of {name}"
    if max(sizes) > (largest := int(BYTES_PER_SAMPLE * level.rate / fps / level.least_compression)):
        return f"a picture of {max(sizes):,} bytes exceeds the {largest:,} bytes of {name}"
    return None
