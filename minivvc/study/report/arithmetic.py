"""The paper's figures of merit, and the intervals around a mean."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import fsum, sqrt
from statistics import fmean
from typing import NamedTuple

FEWEST_POINTS = 4
LEAST_OVERLAP = 0.5  # of the quality range that the two curves span together
ROUNDING = 1e-9  # a difference below this comes from the arithmetic

Curve = Sequence[tuple[float, float]]  # (rate, quality)
Samples = dict[int, float]  # a figure on one clip, by repeat


class Undefined(ValueError):
    """A figure would mean nothing here. The message says why."""


class Estimate(NamedTuple):
    """A mean over clips, and the half-widths of its 95 % intervals: over the repeats, and over the clips."""

    mean: float
    interval: float | None
    interval_clips: float | None

    def exceeds(self, interval: float | None) -> bool:
        return interval is not None and abs(self.mean) > interval + ROUNDING


def bd_rate(anchor: Curve, test: Curve, names: tuple[str, str] = ("the anchor", "the test")) -> float:
    """Return how many percent more bits `test` needs for the same quality, by PCHIP."""
    from minivvc.study.report import backend  # noqa: F401, I001
    import bjontegaard  # which takes a second, and the audit does without it

    anchor, test = sorted(anchor), sorted(test)
    for name, curve in zip(names, (anchor, test), strict=True):
        if len(curve) < FEWEST_POINTS:
            raise Undefined(f"{name} has too few points ({len(curve)}, and a BD-rate takes {FEWEST_POINTS} QPs)")
        if not all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(curve)):
            raise Undefined(f"the curve of {name} is not monotonic")
    lows, highs = sorted((anchor[0][1], test[0][1])), sorted((anchor[-1][1], test[-1][1]))
    if (highs[0] - lows[1]) / (highs[1] - lows[0]) < LEAST_OVERLAP:
        raise Undefined(f"the curves of {names[1]} and {names[0]} overlap in under half of their range")
    columns = (*zip(*anchor, strict=True), *zip(*test, strict=True))
    return float(bjontegaard.bd_rate(*columns, method="pchip", require_matching_points=False, min_overlap=0))


def eta(extra_time: float, bd_rates: Sequence[float]) -> float | None:
    """Return the percent of time that is paid for each percent of bits saved, or None if none are saved."""
    return -extra_time / fmean(bd_rates) if bd_rates and fmean(bd_rates) < -ROUNDING else None


def half_width(samples: Collection[float]) -> float | None:
    """Return half the width of the 95 % confidence interval around the samples' mean (Student's t)."""
    from scipy.special import stdtrit

    if (count := len(samples)) < 2:
        return None
    mean = fmean(samples)
    return float(stdtrit(count - 1, 0.975)) * sqrt(fsum((each - mean) ** 2 for each in samples) / (count - 1) / count)


def estimate(clips: Sequence[Samples]) -> Estimate:
    """Take the mean in which each clip counts the same."""
    by_clip = [fmean(clip.values()) for clip in clips]
    by_repeat = [fmean(clip[repeat] for clip in clips) for repeat in set(clips[0]).intersection(*clips)]
    return Estimate(fmean(by_clip), half_width(by_repeat), half_width(by_clip))


def difference(ours: Samples, theirs: Samples) -> Samples:
    """Subtract repeat from repeat, or the means if the repeats are not the same."""
    if ours.keys() != theirs.keys():
        return {0: fmean(ours.values()) - fmean(theirs.values())}
    return {repeat: ours[repeat] - theirs[repeat] for repeat in ours}
