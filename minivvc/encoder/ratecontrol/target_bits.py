"""Keep each intra period to the target bits that the first pass has given it.

Quality is steadiest at one QP throughout, so the whole clip first gets the same shift from the first pass's QPs. Where
the estimates then prove wrong, QP feedback lets the remaining pictures of the period make up for it. No period hears
of another, so they can still be coded side by side.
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
MAX_FEEDBACK = 4.0  # QPs
RESERVE = 0.03  # of a period's bits; without it, the last few pictures would swerve for next to nothing
PRIOR = 0.1  # of the same; without it, the first picture would be taken to show how far off all the others are


def resized(bits: float, shift: float, is_intra: bool) -> float:
    """Return what a picture would take with its QPs shifted."""
    return bits * exp(-shift * (INTRA_SLOPE if is_intra else INTER_SLOPE))


class TargetBits(NamedTuple):
    """What rate control expects of one picture."""

    shift: float  # of all QPs in the clip
    bits: float  # that it is expected to take then
    inter_bits: float  # the same for all the inter pictures of its period


Targets = dict[int, TargetBits]  # by the picture's number


class SizeEstimate(NamedTuple):
    """The bits that one picture would take at the first pass's QPs."""

    number: int
    period: int
    is_intra: bool
    bits: float


def shift_to_fit(estimates: Collection[SizeEstimate], bits: float) -> float:
    """Return the shift at which these pictures would take so many bits together."""
    intra = sum(each.bits for each in estimates if each.is_intra)
    inter = sum(each.bits for each in estimates) - intra
    shifts = np.linspace(MAX_QP, -MAX_QP, 1001)
    return float(np.interp(bits, [resized(intra, at, True) + resized(inter, at, False) for at in shifts], shifts))


def allocate_bits(estimates: Collection[SizeEstimate], shift: float) -> Targets:
    """Give each picture its target, for this shift of all the QPs."""
    inter_bits: dict[int, float] = defaultdict(float)
    for _, period, is_intra, bits in estimates:
        inter_bits[period] += 0 if is_intra else resized(bits, shift, is_intra)
    return {
        number: TargetBits(shift, resized(bits, shift, is_intra), inter_bits[period])
        for number, period, is_intra, bits in estimates
    }


class QpFeedback:
    """Corrects the QPs within one intra period, by how far its pictures have missed their targets so far."""

    def __init__(self) -> None:
        self._overspent = 0.0
        self._behind = 0.0  # the targets of the inter pictures so far
        self._foreseen = self._taken = 0.0  # their bits: as estimated at the QPs that they got, and as they were
        self._feedback = 0.0

    def shift_for(self, target: TargetBits, is_intra: bool) -> float:
        """Return a picture's QP shift. An intra picture gets no feedback, because the next period codes it too."""
        self._feedback = 0.0
        if not is_intra:
            ahead = target.inter_bits - self._behind
            reserve = RESERVE * target.inter_bits
            prior = PRIOR * target.inter_bits
            needed = ahead * (self._taken + prior) / (self._foreseen + prior) + reserve
            available = max(ahead - self._overspent + reserve, needed / 100)
            self._feedback = min(max(log(needed / available) / INTER_SLOPE, -MAX_FEEDBACK), MAX_FEEDBACK)
        return target.shift + self._feedback

    def spend(self, target: TargetBits, is_intra: bool, bits: int) -> None:
        self._overspent += bits - target.bits
        if not is_intra:
            self._behind += target.bits
            self._foreseen += resized(target.bits, self._feedback, is_intra)
            self._taken += bits


def shifted(qps: NDArray[np.int64], shift: float, can_vary: bool) -> NDArray[np.int64]:
    """Add a shift to the QPs. For a fraction, that share of the CTUs gets one more, if the QP can vary in a picture."""
    whole = floor(shift) if can_vary else round(shift)
    has_more = np.arange(qps.size).reshape(qps.shape) < round((shift - whole) * qps.size) * can_vary
    return np.asarray((qps + whole + has_more).clip(0, MAX_QP), np.int64)
