"""The choices that a user makes about an encode, checked before any work starts."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

from minivvc.encoder.presets import PRESETS
from minivvc.errors import UsageError, whole_number
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.loader import DEFAULT, Search

MAX_GOP = 64
MAX_INTRA_PERIOD = 1 << 30


@dataclass(frozen=True)
class Options:
    mmvd_strategy: str | Search = DEFAULT
    qp: int = 32
    preset: str = "fast"
    low_delay: bool = False
    gop: int = 32
    intra_period: int = 64
    mmvd_table: Literal["auto", 1, 2] = "auto"
    bit_depth: int = 10
    hash: bool = False
    lambda_scale: float = 1.0

    def __post_init__(self) -> None:
        for name, low, high in (("qp", 0, MAX_QP), ("gop", 1, MAX_GOP), ("intra_period", 1, MAX_INTRA_PERIOD)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        for name, choices in (("preset", (*PRESETS,)), ("mmvd_table", ("auto", 1, 2)), ("bit_depth", (10, 8))):
            given = str(getattr(self, name))
            if given not in map(str, choices):
                raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}, not {given}")
            object.__setattr__(self, name, int(given) if given.isdigit() else given)
        if not (isinstance(self.lambda_scale, Real) and 0.01 <= self.lambda_scale <= 100):
            raise UsageError(f"lambda_scale must be between 0.01 and 100, not {self.lambda_scale!r}")
