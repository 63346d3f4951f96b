"""The choices that a user makes about an encode, checked before any work starts."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from minivvc.common.errors import UsageError, whole_number
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.tools import Switches, parse_switches
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.finding.loader import DEFAULT
from minivvc.strategy.running import Search

MAX_GOP = 64
USUAL_INTRA_PERIOD = 64
MAX_INTRA_PERIOD = 1 << 30
ONLY_FIRST = -1  # as an intra period: no picture but the first is intra


def parse_bit_rate(value: object) -> int:
    """Turn 200000, "200k" or "1.5M" into bits a second."""
    match = re.fullmatch(r"(\d{1,12}\.?\d*|\.\d+)\s*([kKM]?)", str(value).strip())
    rate = round(float(match[1]) * {"": 1, "k": 1e3, "K": 1e3, "M": 1e6}[match[2]]) if match else 0
    if rate < 1:
        raise UsageError(f"bitrate must be bits a second, such as 200k or 1.5M, not {value!r}")
    return rate


@dataclass(frozen=True)
class Options:
    mmvd_strategy: str | Search = DEFAULT
    qp: int = 32
    preset: str = "fast"
    low_delay: bool = False
    gop: int = 32
    intra_period: int | None = None
    mmvd_table: Literal["auto", 1, 2] = "auto"
    bit_depth: int = 10
    hash: bool = False
    lambda_scale: float = 1.0
    tools: Switches = ()
    open_gop: bool | None = None
    closed_gop: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "tools", parse_switches(self.tools))
        self._settle_structure()
        for name, low, high in (("qp", 0, MAX_QP), ("gop", 1, MAX_GOP), ("intra_period", ONLY_FIRST, MAX_INTRA_PERIOD)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        if self.intra_period == 0:
            raise UsageError("intra_period must be a number of pictures, or -1 if only the first is intra, and not 0")
        for name, choices in (("preset", (*PRESETS,)), ("mmvd_table", ("auto", 1, 2)), ("bit_depth", (10, 8))):
            given = str(getattr(self, name))
            if given not in map(str, choices):
                raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}, not {given}")
            object.__setattr__(self, name, int(given) if given.isdigit() else given)
        if not (isinstance(self.lambda_scale, Real) and 0.01 <= self.lambda_scale <= 100):
            raise UsageError(f"lambda_scale must be between 0.01 and 100, not {self.lambda_scale!r}")

    def _settle_structure(self) -> None:
        """GOPs are open unless something says otherwise. A stated period asks for an IDR at each of its multiples."""
        if self.open_gop and self.closed_gop:
            raise UsageError("GOPs are either open or closed; give open_gop or closed_gop, not both")
        is_open = self.open_gop
        if is_open is None:
            is_open = self.intra_period is None and not (self.closed_gop or self.low_delay)
        if self.intra_period == ONLY_FIRST:
            is_open = False  # or a scene cut would get an intra picture
        object.__setattr__(self, "open_gop", bool(is_open))
        object.__setattr__(self, "closed_gop", not is_open)
        if self.intra_period is None:
            object.__setattr__(self, "intra_period", USUAL_INTRA_PERIOD)

    @property
    def period(self) -> int:
        """Return the longest distance between two intra pictures."""
        assert self.intra_period
        return MAX_INTRA_PERIOD if self.intra_period == ONLY_FIRST else self.intra_period
