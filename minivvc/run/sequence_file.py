"""The per-sequence .cfg files of VTM and VVenC. Each stands for a clip, with the options that describe it.

InputFile         : BasketballPass_416x240_50.yuv
FramesToBeEncoded : 500    # a comment
"""

import os
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from typing import Any

from minivvc.common.errors import MinivvcError
from minivvc.common.text import read_lines
from minivvc.video.notices import notice
from minivvc.video.reading.clip import RAW_SUFFIXES
from minivvc.video.reading.options import parse_rate

SUFFIX = ".cfg"


def _whole(low: int, high: int = 2**31 - 1) -> tuple[Callable[[str], int], str]:
    def parse(text: str) -> int:
        if not low <= int(text) <= high:
            raise ValueError
        return int(text)

    return parse, f"a whole number of at least {low}"


def _one_of(*choices: str) -> tuple[Callable[[str], str], str]:
    return lambda text: choices[choices.index(text.replace(":", ""))], f"one of {', '.join(choices)}"


# For each key that describes the clip: how its value is read, and what it must be.
_KEYS: dict[str, tuple[Callable[[str], Any], str]] = {
    "inputfile": (str, "a path"),
    "inputbitdepth": _one_of("8", "9", "10", "12", "14", "16"),
    "inputchromaformat": _one_of("400", "420", "422", "444"),
    "framerate": (lambda text: parse_rate(text.replace(",", ".")), "a rate such as 50 or 29.97"),
    "framescale": _whole(1),
    "frameskip": _whole(0),
    "sourcewidth": _whole(1),
    "sourceheight": _whole(1),
    "framestobeencoded": _whole(0),
    "intraperiod": _whole(-1),
}
_HARMLESS = {"level", "tier", "profile", "bitstreamfile", "reconfile", "outputbitdepth", "verbosity", "threads"}
_LINE = re.compile(r"""([A-Za-z]\w*)\s*[:=]\s*(?:"([^"]*)"|'([^']*)'|([^#]*?))\s*(?:#.*)?""")


def resolve(source: Any) -> tuple[Any, dict[str, Any]]:
    """Return the clip that a source stands for, and any options that it states, under `minivvc.encode`'s names."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == SUFFIX:
        return _read(Path(source))
    return source, {}


def names_a_clip(path: Path) -> bool:
    """Tell a per-sequence file from any other file in a folder, such as a .cfg file with an encoder's settings."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return False
    return any(line.lstrip().lower().startswith("inputfile") for line in read_lines(path))


def with_defaults(given: Mapping[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    """Add what a .cfg file states to the options that the user gave. The user's win, unless they are None."""
    if given.get("ctc"):  # which states the intra period
        stated = {name: value for name, value in stated.items() if name != "intra_period"}
    return {**given, **{name: value for name, value in stated.items() if given.get(name) is None}}


def _read(path: Path) -> tuple[Path, dict[str, Any]]:
    values = _values(path)
    if not values.get("inputfile"):
        raise MinivvcError(f"{path} names no clip: it needs a line such as InputFile : clip.yuv")
    clip = _find_clip(values["inputfile"], path)
    # To VTM and VVenC, 0 frames means all of them, and a period of 0 is left to the encoder.
    options = {
        "start": values.get("frameskip"),
        "frames": values.get("framestobeencoded"),
        "intra_period": values.get("intraperiod"),
        "fps": Fraction(values.get("framerate", 0), values.get("framescale", 1)),
    }
    if clip.suffix.lower() in RAW_SUFFIXES:  # any other file states its own format
        if ("sourcewidth" in values) != ("sourceheight" in values):
            raise MinivvcError(f"{path} needs both SourceWidth and SourceHeight")
        if "sourcewidth" in values:
            options["size"] = values["sourcewidth"], values["sourceheight"]
        if "inputbitdepth" in values or values.get("inputchromaformat", "420") != "420":
            chroma, depth = values.get("inputchromaformat", "420"), values.get("inputbitdepth", "8")
            options["pix_fmt"] = ("gray" if chroma == "400" else f"yuv{chroma}p") + (
                "" if depth == "8" else f"{depth}le"
            )
    return clip, {name: value for name, value in options.items() if value}


def _values(path: Path) -> dict[str, Any]:
    """Return the values by key, in lower case. Of two lines with one key the later holds, as in VTM."""
    values = {}
    ignored = {}
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        if not line or line.startswith("#"):
            continue
        if not (match := _LINE.fullmatch(line)):
            raise MinivvcError(f"{path}, line {number}: expected KEY : VALUE, not {line[:60]!r}")
        key, text = match[1], match[2] or match[3] or match[4] or ""
        if key.lower() in _KEYS:
            parse, expected = _KEYS[key.lower()]
            try:
                values[key.lower()] = parse(text)
            except ValueError:
                raise MinivvcError(f"{path}, line {number}: {key} must be {expected}, not {text!r}") from None
        elif key.lower() not in _HARMLESS:
            ignored[key.lower()] = key
    if ignored:
        notice(f"{path}: minivvc takes only the clip from a .cfg file, and ignores {', '.join(ignored.values())}")
    return values


def _find_clip(name: str, path: Path) -> Path:
    """Look where the name says, and then beside the .cfg file, which may have come from another machine."""
    parts = PureWindowsPath(name).parts  # which splits at both kinds of slash
    for place in (Path(name), path.parent.joinpath(*parts), path.parent / parts[-1]):
        if os.path.isfile(place):  # noqa: PTH113 - the method raises an error if the name is too long
            return place
    raise MinivvcError(f"{path} names the clip {name}, which is neither there nor beside that file")
