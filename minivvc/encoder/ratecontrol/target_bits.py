"""Rate control, part two: keep each intra period to the bits that a trial run has allotted it.

Quality is steadiest at one QP throughout, so the whole clip first gets the same shift from the trial's QPs. What the
forecast then misses, the pictures that remain in the period make up. No period hears of another, so they can still be
coded side by side.
"""

from collections import defaultdict
from collections.abc import Collection
from math import exp, floor, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.sequence import MAX_QP

INTRA_SLOPE = 0.105  # one more QP shrinks a picture by so much, on a logarithmic scale
INTER_SLOPE = 0.135
MOST_STEERING = 4.0  # QPs
RESERVE = 0.03  # of a period's bits; without it, the last few pictures would swerve for next to nothing
DOUBT = 0.1  # of the same; without it, the first picture would be taken to show how far off all the others are


def resized(bits: float, shift: float, is_intra: bool) -> float:
    """What a picture would take with its QPs shifted."""
    return bits * exp(-shift * (INTRA_SLOPE if is_intra else INTER_SLOPE))


class Allowance(NamedTuple):
    """What the budget says of one picture."""

    shift: float  # of all QPs in the clip
    bits: float  # that it is expected to take then
    inter_bits: float  # the same for all the inter pictures of its period


class Estimate(NamedTuple):
    """Of one picture, at the trial's QPs."""

    number: int
    period: int
    is_intra: bool
    bits: float


def shift_to_fit(estimates: Collection[Estimate], bits: float) -> float:
    """The shift at which these pictures would take so many bits together."""
    intra = sum(each.bits for each in estimates if each.is_intra)
    inter = sum(each.bits for each in estimates) - intra
    shifts = np.linspace(MAX_QP, -MAX_QP, 1001)
    return float(np.interp(bits, [resized(intra, at, True) + resized(inter, at, False) for at in shifts], shifts))


def allowances(estimates: Collection[Estimate], shift: float) -> dict[int, Allowance]:
    """By number."""
    inter_bits: dict[int, float] = defaultdict(float)
    for _, period, is_intra, bits in estimates:
        inter_bits[period] += 0 if is_intra else resized(bits, shift, is_intra)
    return {
        number: Allowance(shift, resized(bits, shift, is_intra), inter_bits[period])
        for number, period, is_intra, bits in estimates
    }


class Steering:
    """Of one period."""

    def __init__(self) -> None:
        self._overspent = 0.0
        self._behind = 0.0  # the allowances of the inter pictures so far
        self._foreseen = self._taken = 0.0  # their bits: as the forecast has them at the QPs that they got, and really
        self._steer = 0.0

    def shift_for(self, allowance: Allowance, is_intra: bool) -> float:
        """An intra picture is not steered: it starts the next period, which codes it too."""
        self._steer = 0.0
        if not is_intra:
            ahead = allowance.inter_bits - self._behind
            reserve = RESERVE * allowance.inter_bits
            doubt = DOUBT * allowance.inter_bits
            needed = ahead * (self._taken + doubt) / (self._foreseen + doubt) + reserve
            available = max(ahead - self._overspent + reserve, needed / 100)
            self._steer = min(max(log(needed / available) / INTER_SLOPE, -MOST_STEERING), MOST_STEERING)
        return allowance.shift + self._steer

    def spend(self, allowance: Allowance, is_intra: bool, bits: int) -> None:
        self._overspent += bits - allowance.bits
        if not is_intra:
            self._behind += allowance.bits
            self._foreseen += resized(allowance.bits, self._steer, is_intra)
            self._taken += bits


def shifted(qps: NDArray[np.int64], shift: float, can_vary: bool) -> NDArray[np.int64]:
    """For a fraction of a QP, that share of the CTUs gets one more, if the QP can vary within the picture."""
    whole = floor(shift) if can_vary else round(shift)
    has_more = np.arange(qps.size).reshape(qps.shape) < round((shift - whole) * qps.size) * can_vary
    return np.asarray((qps + whole + has_more).clip(0, MAX_QP), np.int64)
