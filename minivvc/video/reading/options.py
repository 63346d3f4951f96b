"""How a clip is to be read: which frames, at what size and rate, and what a file cannot say itself."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from minivvc.common.errors import UsageError, whole_number
from minivvc.standard.video_format import SITINGS

Size = tuple[int, int]
MAX_TICKS = 2**31 - 1  # a rate is stored as two 32-bit numbers

# The code points of ITU-T H.273, under FFmpeg's names.
COLOUR_NAMES = {
    "primaries": {"bt709": 1, "bt470bg": 5, "smpte170m": 6, "bt2020": 9, "smpte432": 12},
    "transfer": {"bt709": 1, "smpte170m": 6, "linear": 8, "iec61966-2-1": 13, "smpte2084": 16, "arib-std-b67": 18},
    "matrix": {"bt709": 1, "bt470bg": 5, "smpte170m": 6, "bt2020nc": 9},
    "range": {"limited": 0, "full": 1},
    "siting": SITINGS,
}
COLOUR_SETS = {
    "bt601": "primaries=smpte170m,transfer=smpte170m,matrix=smpte170m",
    "bt709": "primaries=bt709,transfer=bt709,matrix=bt709",
    "pq": "primaries=bt2020,transfer=smpte2084,matrix=bt2020nc",
    "hlg": "primaries=bt2020,transfer=arib-std-b67,matrix=bt2020nc",
}


@dataclass(frozen=True)
class InputOptions:
    start: int = 0
    frames: int | None = None
    scale: Size | float | None = None  # a size, in which 0 keeps the shape, or a factor
    fps: Fraction | None = None
    size: Size | None = None
    pix_fmt: str | None = None
    colour: tuple[tuple[str, int], ...] = ()  # tags that the user states, by the keys of COLOUR_NAMES
    keep_going: bool = False
    video_stream: int | None = None  # among the file's video streams, from 0
    subsample: int = 1  # of the frames that `start` and `frames` select, take one in so many; a .cfg file asks for it

    @classmethod
    def parse(cls, **given: Any) -> "InputOptions":
        """Check and convert the values as a user gives them. None stands for the default."""
        parsers: dict[str, Callable[[Any], Any]] = {
            "start": partial(whole_number, "start", low=0, high=MAX_TICKS),
            "frames": partial(whole_number, "frames", low=1, high=MAX_TICKS),
            "scale": _parse_scale,
            "fps": parse_rate,
            "size": parse_size,
            "pix_fmt": lambda name: str(name).lower(),
            "colour": _parse_colour,
            "keep_going": bool,
            "video_stream": partial(whole_number, "video_stream", low=0),
            "subsample": partial(whole_number, "subsample", low=1),
        }
        return cls(**{name: parsers[name](value) for name, value in given.items() if value is not None})

    @property
    def stop(self) -> int | None:
        return None if self.frames is None else self.start + self.frames

    def scaled(self, width: int, height: int) -> Size:
        """Return the size after `scale`. A side that is worked out here is made even."""
        if self.scale is None:
            return width, height
        if isinstance(self.scale, tuple):
            (new_width, new_height), factor = self.scale, max(self.scale[0] / width, self.scale[1] / height)
        else:
            (new_width, new_height), factor = (0, 0), self.scale
        return new_width or max(2, 2 * round(width * factor / 2)), new_height or max(2, 2 * round(height * factor / 2))


def parse_rate(value: Any) -> Fraction:
    """Read a rate such as 25, 24000/1001 or 29.97. A decimal that rounds an NTSC rate means that rate exactly."""
    with suppress(ValueError, ZeroDivisionError):
        text = str(value).strip().replace(":", "/")
        rate = Fraction(text) if "/" in text else Fraction(float(text) if math.isfinite(float(text)) else 0)
        for whole in (24, 30, 48, 60, 120):
            if "/" not in text and abs(rate - Fraction(1000 * whole, 1001)) < 0.005:
                return Fraction(1000 * whole, 1001)
        if 0 < (rate := rate.limit_denominator(1_000_000)).numerator <= MAX_TICKS:
            return rate
    raise UsageError(f"fps must be a positive rate such as 25, 29.97 or 24000/1001, not {value!r}")


def _parse_colour(value: Any) -> tuple[tuple[str, int], ...]:
    tags = {}
    for part in ",".join(COLOUR_SETS.get(word, word) for word in str(value).lower().split(",")).split(","):
        key, _, name = part.strip().partition("=")
        if key not in COLOUR_NAMES:
            forms = ", ".join([*COLOUR_SETS, *(f"{known}=" for known in COLOUR_NAMES)])
            raise UsageError(f"colour must be a list of {forms} with commas between, not {value!r}")
        takes_numbers = key not in ("range", "siting")
        if name not in COLOUR_NAMES[key] and not (takes_numbers and re.fullmatch("[1-9]|1[0-9]|2[0-2]", name)):
            names = ", ".join(COLOUR_NAMES[key]) + (", or a number from H.273" if takes_numbers else "")
            raise UsageError(f"the colour's {key} must be one of {names}, not {name!r}")
        tags[key] = COLOUR_NAMES[key][name] if name in COLOUR_NAMES[key] else int(name)
    return tuple(sorted(tags.items()))


def _two_numbers(value: Any) -> Size | None:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value).strip()
    match = re.fullmatch(r"(?:(\d{1,9})|-[12])?[xX\u00d7:](?:(\d{1,9})|-[12])?", text)
    return (int(match[1] or 0), int(match[2] or 0)) if match else None


def parse_size(value: Any) -> Size:
    size = _two_numbers(value)
    if size is None or 0 in size:
        raise UsageError(f"size must be WIDTHxHEIGHT, such as 416x240, not {value!r}")
    return size


def _parse_scale(value: Any) -> Size | float:
    size = _two_numbers(value)
    if size and any(size) and not re.search(r"(?<!\d)0+(?!\d)", str(value)):
        return size
    with suppress(ValueError, ZeroDivisionError):
        if 0 < (factor := float(Fraction(str(value)))) <= 16:
            return factor
    raise UsageError(f"scale must be a size (640x360), one side (640x or x360) or a factor up to 16, not {value!r}")
