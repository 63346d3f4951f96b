"""The choices that a user makes about an encode, checked before any work starts."""

from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any, Literal, Self

from minivvc.common.errors import UsageError, whole_number
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.tools import Switches, parse_switches
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.finding.loader import DEFAULT
from minivvc.strategy.running import Search

MAX_GOP = 64
MAX_INTRA_PERIOD = 1 << 30
ONLY_FIRST = -1  # as an intra period: no picture but the first is intra

USUAL: dict[str, Any] = {"low_delay": False, "intra_period": 64, "open_gop": None, "tools": ()}
# JVET's common test conditions (CTC), where they differ from that.
CONDITIONS: dict[str, dict[str, Any]] = {
    "random-access": {"intra_period": -32, "open_gop": True, "tools": (("aqp", False), ("scenes", False))},
    "low-delay": {"low_delay": True, "intra_period": ONLY_FIRST},
}


@dataclass(frozen=True)
class Options:
    """A field that is left at None is filled in: by the test conditions if there are any, or else as usual."""

    mmvd_strategy: str | Search = DEFAULT
    qp: int = 32
    preset: str = "fast"
    low_delay: bool | None = None
    gop: int = 32
    intra_period: int | None = None  # as in VTM, -N from -8 on is the multiple of N that is nearest to a second
    mmvd_table: Literal["auto", 1, 2] = "auto"
    bit_depth: int = 10
    hash: bool = False
    lambda_scale: float = 1.0
    tools: Switches = ()
    open_gop: bool | None = None  # it stays None for the usual GOPs, which are neither of these
    closed_gop: bool = False
    ctc: str | None = None  # one of CONDITIONS

    def __post_init__(self) -> None:
        if self.ctc not in (None, *CONDITIONS):
            raise UsageError(f"ctc must be one of {', '.join(CONDITIONS)}, not {self.ctc}")
        if self.open_gop and self.closed_gop:
            raise UsageError("GOPs are either open or closed; give open_gop or closed_gop, not both")
        self._fill_in(USUAL | CONDITIONS.get(self.ctc or "", {}))
        for name, low, high in (("qp", 0, MAX_QP), ("gop", 1, MAX_GOP), ("intra_period", -MAX_GOP, MAX_INTRA_PERIOD)):
            self._set(name, whole_number(name, getattr(self, name), low, high))
        if self.intra_period in range(-7, 1) and self.intra_period != ONLY_FIRST:
            raise UsageError(
                f"intra_period must be a number of pictures, or -1 if only the first is intra, not {self.intra_period}"
            )
        for name, choices in (("preset", (*PRESETS,)), ("mmvd_table", ("auto", 1, 2)), ("bit_depth", (10, 8))):
            given = str(getattr(self, name))
            if given not in map(str, choices):
                raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}, not {given}")
            self._set(name, int(given) if given.isdigit() else given)
        if not (isinstance(self.lambda_scale, Real) and 0.01 <= self.lambda_scale <= 100):
            raise UsageError(f"lambda_scale must be between 0.01 and 100, not {self.lambda_scale!r}")

    def _fill_in(self, defaults: dict[str, Any]) -> None:
        for name in ("low_delay", "intra_period", "open_gop"):
            if getattr(self, name) is None:
                self._set(name, defaults[name])
        self._set("tools", parse_switches(defaults["tools"] + parse_switches(self.tools)))
        # With only one intra picture the GOPs count as closed, or a scene cut would get another.
        if self.closed_gop or self.intra_period == ONLY_FIRST or self.open_gop not in (None, True):
            self._set("open_gop", False)
            self._set("closed_gop", True)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def at_rate(self, fps: Fraction) -> Self:
        """Return the options that are in effect for a clip with this frame rate."""
        assert self.intra_period
        if self.intra_period >= ONLY_FIRST:
            return self
        unit = -self.intra_period
        return replace(self, intra_period=min(max((round(fps) + unit // 2) // unit, 1) * unit, MAX_INTRA_PERIOD))

    @property
    def period(self) -> int:
        """Return the longest distance between two intra pictures, once `at_rate` has settled it."""
        assert self.intra_period and self.intra_period >= ONLY_FIRST
        return MAX_INTRA_PERIOD if self.intra_period == ONLY_FIRST else self.intra_period
