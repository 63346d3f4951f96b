"""The paper's figures of merit, and the interval around a mean."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import sqrt
from statistics import fmean, stdev

FEWEST_POINTS = 4
LEAST_OVERLAP = 0.5  # of the quality range that the two curves span together

Curve = Sequence[tuple[float, float]]  # (rate, quality)


class Undefined(ValueError):
    """A figure would mean nothing here. The message says why."""


def bd_rate(anchor: Curve, test: Curve) -> float:
    """Return how many percent more bits `test` needs for the same quality, by PCHIP."""
    import bjontegaard  # which takes a second, and the audit does without it

    anchor, test = sorted(anchor), sorted(test)
    for curve in (anchor, test):
        if len(curve) < FEWEST_POINTS:
            raise Undefined(f"too few points: {len(curve)} QPs, and it takes {FEWEST_POINTS}")
        if not all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(curve)):
            raise Undefined("a curve is not monotonic")
    lows, highs = sorted((anchor[0][1], test[0][1])), sorted((anchor[-1][1], test[-1][1]))
    if (overlap := (highs[0] - lows[1]) / (highs[1] - lows[0])) < LEAST_OVERLAP:
        raise Undefined(f"the curves overlap too little ({max(overlap, 0):.0%})")
    columns = (*zip(*anchor, strict=True), *zip(*test, strict=True))
    return float(bjontegaard.bd_rate(*columns, method="pchip", require_matching_points=False, min_overlap=0))


def delta_t(seconds: float, anchor_seconds: float) -> float:
    """Return the extra encoding time, in percent."""
    return 100 * (seconds - anchor_seconds) / anchor_seconds


def eta(extra_time: float, bd_rates: Sequence[float]) -> float:
    """Return percent of time paid for each percent of bits saved. Lower is better."""
    if not bd_rates:
        raise Undefined("no BD-rate")
    if fmean(bd_rates) >= 0:
        raise Undefined("no gain: the mean BD-rate is not negative")
    return -extra_time / fmean(bd_rates)


def half_width(samples: Collection[float], usual_deviation: float = 0.0) -> float | None:
    """Return half the width of the 95 % confidence interval around the samples' mean (Student's t).

    Two samples may agree by luck, so they are not trusted to vary less than such samples usually do.
    """
    from scipy.special import ndtri, stdtrit

    if len(samples) < 2:
        return None
    least = float(ndtri(0.975)) * usual_deviation if len(samples) == 2 else 0.0
    return max(float(stdtrit(len(samples) - 1, 0.975)) * stdev(map(float, samples)), least) / sqrt(len(samples))
