"""The coding tools that can be switched off, to see what each one buys. One that is off costs no bits."""

from collections.abc import Iterable, Mapping
from typing import Any

from minivvc.common.errors import UsageError
from minivvc.strategy.options import suggestion

Switches = tuple[tuple[str, bool], ...]  # those that a user has set, sorted by name


TOOLS = {
    "bt": "Binary splits: halve a block, so that CUs can be rectangles",
    "dmvr": "Decoder-side motion vector refinement of merge candidates",
    "bdof": "Bi-directional optical flow: correct each sample of a bi-prediction",
    "bcw": "Unequal weights for the two halves of a bi-prediction",
    "tmvp": "Temporal candidates: motion taken from an earlier picture",
    "rdoq": "Choose levels by their cost in bits, not by rounding",
    "deblock": "Smooth the edges between blocks",
    "aqp": "Adaptive QP: spend bits where later pictures will inherit the quality",
    "mctf": "Motion-compensated temporal filter: denoise the pictures that others build on",
    "scenes": "Fit the GOPs to the content: start afresh at a cut, and shorten them where motion is wild",
}


def parse_switches(given: Any) -> Switches:
    """Read {"bt": False}, or texts such as "bt=off". Of two settings for one tool, the later holds."""
    if isinstance(given, str) or not isinstance(given, Iterable | None):
        raise UsageError(f'tools must be a dict such as {{"bt": False}}, not {given!r}')
    switches = {}
    for setting in given.items() if isinstance(given, Mapping) else given or ():
        name, value = setting if isinstance(setting, tuple) else str(setting).partition("=")[::2]
        name, word = str(name).strip().lower(), str(value).strip().lower()
        if name not in TOOLS:
            names = list(TOOLS)
            raise UsageError(f"unknown tool {name!r}{suggestion(name, names)}; choose from {', '.join(names)}")
        if word not in ("on", "true", "1", "off", "false", "0"):
            raise UsageError(f"tool {name} must be on or off, as in {name}=off, not {value!r}")
        switches[name] = word in ("on", "true", "1")
    return tuple(sorted(switches.items()))
