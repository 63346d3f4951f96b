"""The per-sequence .cfg files of VTM and VVenC. Each stands for a clip, with the options that describe it.

InputFile         : BasketballPass_416x240_50.yuv
FramesToBeEncoded : 500    # a comment
"""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from typing import Any

from minivvc.common.errors import MinivvcError
from minivvc.common.text import read_lines
from minivvc.encoder.options import Options
from minivvc.standard.video_format import SITINGS
from minivvc.video.notices import notice, quietly
from minivvc.video.reading.clip import RAW_SUFFIXES, open_clip
from minivvc.video.reading.options import COLOUR_NAMES, InputOptions, parse_rate, parse_size
from minivvc.video.reading.raw import RGB_SUFFIXES, parse_name, planar_name
from minivvc.video.reading.y4m import is_y4m

SUFFIX = ".cfg"
Reader = tuple[Callable[[str], Any], str]  # how a value is read, and what it must be


def _whole(low: int, high: int = 2**31 - 1) -> Reader:
    def parse(text: str) -> int:
        if not low <= int(text) <= high:
            raise ValueError
        return int(text)

    return parse, f"a whole number of at least {low}"


def _one_of(*choices: str, **meanings: Any) -> Reader:
    known = {choice: choice for choice in choices} | meanings
    lower = {word.lower(): meaning for word, meaning in known.items()}
    return lambda text: lower[text.replace(":", "").lower()], f"one of {', '.join(known)}"


def _colour_code(tag: str) -> Reader:
    """Read a code point of H.273, by its number or its name."""
    codes = {str(code): code for code in range(23)} | COLOUR_NAMES[tag] | {"gbr": 0, "unknown": 2, "auto": 2, "-1": 2}
    return lambda text: codes[text.lower()], f"a number from H.273, or one of {', '.join(COLOUR_NAMES[tag])}"


_RATE: Reader = lambda text: parse_rate(text.replace(",", ".")), "a rate such as 50 or 29.97"
_FULL, _LIMITED = ("full", "pc", "jpeg", "1", "true"), ("limited", "tv", "mpeg", "0", "false")
_PQ_709, _HLG_709 = "bt709,transfer=smpte2084", "bt709,transfer=arib-std-b67"
_SDR_2020, _SDR_470 = "primaries=9,transfer=14,matrix=9", "primaries=5,transfer=5,matrix=5"
# The keys that are honoured.
_KEYS: dict[str, Reader] = {
    "inputfile": (str, "a path"),
    "inputpathprefix": (str, "a path"),
    "sourcewidth": _whole(1),
    "sourceheight": _whole(1),
    "size": (parse_size, "WIDTHxHEIGHT"),
    "inputbitdepth": _one_of("8", "9", "10", "12", "14", "16"),
    "inputchromaformat": _one_of("400", "420", "422", "444"),
    "inputcolourspaceconvert": _one_of("UNCHANGED", "RGBtoGBR"),
    "framerate": _RATE,
    "framescale": _whole(1),
    "fps": _RATE,
    "frameskip": _whole(0),
    "framestobeencoded": _whole(0),
    "temporalsubsampleratio": _whole(1),
    "intraperiod": (
        lambda text: int(text) and Options(intra_period=int(text)).intra_period,
        "a period such as 64 or -1",
    ),
    "colourprimaries": _colour_code("primaries"),
    "transfercharacteristics": _colour_code("transfer"),
    "matrixcoefficients": _colour_code("matrix"),
    "videofullrange": _one_of(**dict.fromkeys(_FULL, "full"), **dict.fromkeys(_LIMITED, "limited"), unknown=None),
    "chromasampleloctype": _whole(-1, 6),  # the two ends mean that it is not known
    "horcollocatedchroma": _whole(-1, 1),
    "vercollocatedchroma": _whole(-1, 1),
    "hdr": _one_of(off="", pq=_PQ_709, hdr10=_PQ_709, pq_2020="pq", hdr10_2020="pq", hlg=_HLG_709, hlg_2020="hlg"),
    "sdr": _one_of(off="", sdr="bt709", sdr_709="bt709", sdr_2020=_SDR_2020, sdr_470bg=_SDR_470),
}
_SYNONYMS = {
    "input": "inputfile",
    "ipp": "inputpathprefix",
    "wdt": "sourcewidth",
    "hgt": "sourceheight",
    "fr": "framerate",
    "fs": "frameskip",
    "frames": "framestobeencoded",
    "ts": "temporalsubsampleratio",
    "ip": "intraperiod",
    "range": "videofullrange",
}
# The keys that are refused unless they are off, or have a value that changes nothing, and what they ask for.
_REFUSED = {
    "msbextendedbitdepthc?": "to put zero bits above each sample",
    "inputbitdepthc": "for chroma of another depth than luma",
    "chromaformatidc": "to drop the chroma",
    "packedinput|format": "for a format that InputBitDepth and InputChromaFormat do not describe",
    "clipinputvideotorec709range": "to clip the samples",
    "fieldcoding|interlacedsource": "for fields in place of frames",
    "confwin(left|right|top|bottom)": "to crop the pictures",
    "sourcescalingratio(hor|ver)": "to scale the pictures, as --scale does",
    "spherevideo": "to project the pictures anew",
    "logofile": "to draw a logo on the pictures",
    "fractionnumframes": "for other frames than FrameSkip and FramesToBeEncoded select",
    "maxlayers": "for several layers",
    "aspectratioidc|sar(width|height)?": "for samples that are not square",
    "(sei)?masteringdisplaycolourvolume|seicllenabled|maxcontentlightlevel": "for HDR metadata that the clip lacks",
}
# These bear on neither the clip nor its coding, so they are not worth a notice.
_HARMLESS = re.compile(
    r"level|tier|profile|bitstreamfile|reconfile|verbosity|threads|y4m|progressivesource|(output|print|snr)\w+"
    r"|\w+present"
)
_LINE = re.compile(r"""([A-Za-z][\w-]*)\s*[:=]\s*(?:"([^"]*)"|'([^']*)'|([^#]*?))\s*(?:#.*)?""")


def resolve(source: Any) -> tuple[Any, dict[str, Any]]:
    """Return the clip that a source stands for, and any options that it states, under `minivvc.encode`'s names."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == SUFFIX:
        return _read(Path(source))
    return source, {}


def names_a_clip(path: Path) -> bool:
    """Tell a per-sequence file from any other file in a folder, such as a .cfg file with an encoder's settings."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return False
    return any(re.match(r"\s*input(file)?\b", line, re.IGNORECASE) for line in read_lines(path))


def with_defaults(given: Mapping[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    """Add what a .cfg file states to the options that the user gave. The user's win, unless they are None."""
    if given.get("ctc"):  # which states the intra period
        stated = {name: value for name, value in stated.items() if name != "intra_period"}
    return {**given, **{name: value for name, value in stated.items() if given.get(name) is None}}


def _read(path: Path) -> tuple[Path, dict[str, Any]]:
    values, others = _values(path)
    if not values.get("inputfile"):
        raise MinivvcError(f"{path} names no clip: it needs a line such as InputFile : clip.yuv")
    _judge(others, values, path)
    clip = _find_clip(values.get("inputpathprefix", ""), values["inputfile"], path)
    # To VTM and VVenC, 0 frames means all of them, and a period of 0 is left to the encoder.
    options = {"start": values.get("frameskip"), "frames": values.get("framestobeencoded"), "colour": _colour(values)}
    if not (has_header := is_y4m(clip)):  # which wins over the file, as it does in both encoders
        options["fps"] = Fraction(values.get("framerate", 0), values.get("framescale", 1))
    if clip.suffix.lower() in RAW_SUFFIXES and not has_header:  # any other file states its own format
        options |= _raw_format(values, clip, path)
    elif values.get("inputcolourspaceconvert") == "RGBtoGBR" or (has_header and values.get("matrixcoefficients") == 0):
        raise MinivvcError(
            f"{path}: InputColourSpaceConvert or MatrixCoefficients says RGB, but {clip.name} is not raw"
        )
    options = {name: value for name, value in options.items() if value}
    _tell_if_too_short(clip, options, path)
    if values.get("temporalsubsampleratio", 1) > 1:
        options["subsample"] = values["temporalsubsampleratio"]
    if values.get("intraperiod"):
        options["intra_period"] = values["intraperiod"]
    return clip, options


def _values(path: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the honoured values by key in lower case, and the text of the others by key as it was typed.

    Of two lines that say the same thing the later holds, as in VTM.
    """
    values: dict[str, Any] = {}
    others = {}
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        if not line or line.startswith("#"):
            continue
        if not (match := _LINE.fullmatch(line)):
            raise MinivvcError(f"{path}, line {number}: expected KEY : VALUE, not {line[:60]!r}")
        typed, text = match[1], match[2] or match[3] or re.sub(r"\s+//.*", "", match[4] or "")
        key = _SYNONYMS.get(typed.lower(), typed.lower())
        if key not in _KEYS:
            others[typed] = text
        elif text or key != "inputcolourspaceconvert":
            parse, expected = _KEYS[key]
            try:
                values[key] = parse(text)
            except (ValueError, KeyError):
                raise MinivvcError(f"{path}, line {number}: {typed} must be {expected}, not {text!r}") from None
        if key == "size":
            values["sourcewidth"], values["sourceheight"] = values[key]
        elif key == "fps":
            values["framerate"], values["framescale"] = values[key], 1
    return values, others


def _judge(others: dict[str, str], values: dict[str, Any], path: Path) -> None:
    """Refuse a key that says something of the clip that minivvc cannot follow. Name the encoder's own settings."""
    first = values.get("frameskip", 0)
    last = first + values.get("framestobeencoded", 0) - 1
    ignored = {}
    for typed, text in others.items():
        key = typed.lower()
        if request := next((words for pattern, words in _REFUSED.items() if re.fullmatch(pattern, key)), None):
            if not _changes_nothing(key, text, values):
                raise MinivvcError(f"{path}: {typed} : {text} asks {request}, which minivvc cannot do from a .cfg file")
        elif key in ("firstvalidframe", "lastvalidframe"):  # VTM's temporal filter reads no frame beyond these
            if text.isdecimal() and (int(text) > first if key == "firstvalidframe" else int(text) < last):
                ignored[key] = typed
        elif not _HARMLESS.fullmatch(key):
            ignored[key] = typed
    if ignored:
        notice(f"{path}: minivvc takes only the clip from a .cfg file, and ignores {', '.join(ignored.values())}")


def _changes_nothing(key: str, text: str, values: dict[str, Any]) -> bool:
    if re.fullmatch(r"off|false|[\[\]0x., ]*", text.lower()):  # no number in it is more than 0
        return True
    if "bitdepth" in key:
        return bool(text == values.get("inputbitdepth", "8"))
    if key == "chromaformatidc":
        return text != "400" or values.get("inputchromaformat") == "400"
    is_ratio_or_count = key.startswith(("sourcescaling", "fraction", "maxlayers", "aspectratio", "sar"))
    return is_ratio_or_count and bool(re.fullmatch(r"1(\.0*|x1)?", text))


def _raw_format(values: dict[str, Any], clip: Path, path: Path) -> dict[str, Any]:
    """Return the size and the pixel format, as far as the file states them."""
    options: dict[str, Any] = {}
    if ("sourcewidth" in values) != ("sourceheight" in values):
        raise MinivvcError(f"{path} needs both SourceWidth and SourceHeight")
    if "sourcewidth" in values:
        options["size"] = values["sourcewidth"], values["sourceheight"]
    order = RGB_SUFFIXES.get(clip.suffix.lower())
    if values.get("inputcolourspaceconvert") == "RGBtoGBR":
        order = "rgb"
    elif values.get("matrixcoefficients") == 0:
        order = "gbr"
    chroma = values.get("inputchromaformat", "444" if order else "420")
    if order and chroma != "444":
        raise MinivvcError(f"{path} describes RGB, so its InputChromaFormat must be 444, not {chroma}")
    contradicts_name = "inputchromaformat" in values and not parse_name(clip)[2].startswith("yuv420p")
    if "inputbitdepth" in values or chroma != "420" or contradicts_name:
        options["pix_fmt"] = planar_name(order or chroma, int(values.get("inputbitdepth", 8)))
    return options


def _colour(values: dict[str, Any]) -> str:
    """Return the colour tags as `--colour` takes them."""
    tags = [values.get("sdr"), values.get("hdr")]
    for tag, key in zip(
        COLOUR_NAMES, ("colourprimaries", "transfercharacteristics", "matrixcoefficients"), strict=False
    ):
        if values.get(key, 0) not in (0, 2):
            tags.append(f"{tag}={values[key]}")
    if values.get("videofullrange"):
        tags.append(f"range={values['videofullrange']}")
    siting = values.get("chromasampleloctype", -1)
    if siting not in SITINGS.values() and values.get("vercollocatedchroma") == 1:
        siting = SITINGS["top" if values.get("horcollocatedchroma") == 0 else "topleft"]
    elif siting not in SITINGS.values() and values.get("horcollocatedchroma") == 0:
        siting = SITINGS["center"]
    if values.get("inputchromaformat", "420") == "420":  # any other gets the siting of its conversion
        tags += [f"siting={name}" for name, code in SITINGS.items() if code == siting]
    return ",".join(filter(None, tags))


def _tell_if_too_short(clip: Path, options: dict[str, Any], path: Path) -> None:
    if "frames" in options:
        found = options["frames"]
        # Any fault of the clip is reported when it is read with the user's options, which may mend it.
        with suppress(MinivvcError), quietly(), open_clip(clip, InputOptions.parse(**options), 10) as opened:
            found = opened.expected_frames
        if found < options["frames"]:
            notice(f"{path} asks for {options['frames']} frames, but {clip.name} has only {found} of them")


def _find_clip(prefix: str, name: str, path: Path) -> Path:
    """Look where the name says, and then beside the .cfg file, which may have come from another machine."""
    name = f"{prefix}/{name}" if prefix else name
    foreign = PureWindowsPath(name)  # which splits at both kinds of slash
    for place in (Path(name), path.parent.joinpath(*foreign.parts), path.parent / foreign.name):
        if os.path.isfile(place):  # noqa: PTH113 - the method raises an error if the name is too long
            return place
    raise MinivvcError(f"{path} names the clip {name}, which is neither there nor beside that file")
