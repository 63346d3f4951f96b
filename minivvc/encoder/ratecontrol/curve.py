"""Find the QP that gives a number of bits, from what other QPs gave. The bits fall about exponentially with the QP."""

from math import log

from minivvc.encoder.ratecontrol.target_bits import INTER_SLOPE
from minivvc.standard.sequence import MAX_QP

# Noise at a fine QP shrinks slowly, but a measured slope below this would send the search astray.
GENTLEST_SLOPE = 0.02


class RateCurve:
    """The secant method, on the logarithm of the bits."""

    def __init__(self, target: float) -> None:
        self._target = target
        self._excess: dict[int, float] = {}  # the logarithm of the bits over the target, by QP

    def add(self, qp: int, bits: float) -> None:
        self._excess[qp] = log(bits / self._target)

    def next_qp(self) -> int | None:
        """Return the most promising QP that has not been tried, or None if no such QP can come nearer."""
        too_fine = max((qp for qp, excess in self._excess.items() if excess > 0), default=-1)
        too_coarse = min((qp for qp, excess in self._excess.items() if excess <= 0), default=MAX_QP + 1)
        if too_coarse - too_fine <= 1:
            return None
        nearest, *others = sorted(self._excess, key=lambda qp: abs(self._excess[qp]))
        slope = (self._excess[nearest] - self._excess[others[0]]) / (others[0] - nearest) if others else INTER_SLOPE
        guess = round(nearest + self._excess[nearest] / max(slope, GENTLEST_SLOPE))
        return min(max(guess, too_fine + 1), too_coarse - 1)
