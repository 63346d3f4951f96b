"""From a bench's points to its figures: for each clip, each class and all, and between each two strategies.

Every figure is first worked out for each clip and repeat, against the anchor of the same. Its spread over the repeats
says how well it is known for these clips, and its spread over the clips says how far it carries to others.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.mmvd import STEPS
from minivvc.strategy.finding.loader import OFF
from minivvc.study.report.arithmetic import Undefined, bd_rate, delta_t, eta, half_width
from minivvc.study.report.quality import METRICS, PLANES, Point, Yardstick

TIMES = ("delta_t", "stage")  # both in percent of the anchor's time: the extra, and that inside the MMVD stage
FIGURES = METRICS + PLANES + TIMES
BASELINE = "full"
# The usual standard deviation of a figure, in points: between repeats on one short clip, and between clips.
USUAL_NOISE = dict.fromkeys(FIGURES, 0.3) | {"stage": 0.05}
USUAL_VARIETY = dict.fromkeys(FIGURES, 1.0) | {"stage": 0.3}

Samples = NDArray[np.float64]  # [clip, repeat]


@dataclass
class _OnClip:
    """One strategy on one clip."""

    points: list[Point]
    samples: dict[str, list[float]] = field(default_factory=dict)  # for each repeat
    reasons: dict[str, str] = field(default_factory=dict)  # why a figure has no samples


OnClips = dict[str, _OnClip]


def summarise(points: list[Point]) -> dict[str, Any]:
    """Return the keys "summary", "classes", "clips" and "comparisons" of results.json."""
    result: dict[str, list[Any]] = {"summary": [], "classes": [], "clips": [], "comparisons": []}
    for preset, of_preset in grouped(points, "preset").items():
        clips = grouped(of_preset, "clip")
        classes = {name: list(grouped(members, "clip")) for name, members in grouped(of_preset, "class").items()}
        repeats = list(grouped(of_preset, "repeat"))
        table = {
            strategy: {clip: _on_clip(clips[clip], strategy, repeats) for clip in clips}
            for strategy in grouped(of_preset, "strategy")
        }
        baseline = _baseline(of_preset)
        for strategy in table:
            names = {"preset": preset, "strategy": strategy}
            result["summary"].append(names | _row(table, strategy, baseline, list(clips)))
            for name, members in classes.items():
                result["classes"].append(names | {"class": name} | _row(table, strategy, baseline, members))
            for clip in clips:
                result["clips"].append(names | {"clip": clip} | _row(table, strategy, baseline, [clip]))
        for first, second in combinations(table, 2):
            names = {"preset": preset, "strategy": second, "against": first}
            result["comparisons"].append(names | {f: _compare(f, table[second], table[first]) for f in FIGURES})
    return result


def grouped(points: list[Point], key: str) -> dict[Any, list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.get(key, "")].append(point)
    return dict(groups)


def is_full(strategy: str) -> bool:
    return strategy.partition(",")[0].strip() == BASELINE


def _baseline(points: list[Point]) -> str | None:
    """Find what the search ratio is a share of: the plain `full`, or else the widest one with options."""
    fulls = {name: ours for name, ours in grouped(points, "strategy").items() if is_full(name)}
    if BASELINE in fulls:
        return BASELINE
    return max(fulls, key=lambda name: sum(point["mmvd"]["evaluations"] for point in fulls[name]), default=None)


def _on_clip(points: list[Point], strategy: str, repeats: list[int]) -> _OnClip:
    by_strategy, yardstick = grouped(points, "strategy"), Yardstick(points)
    found = _OnClip(by_strategy.get(strategy, []))
    ours, anchors = grouped(found.points, "repeat"), grouped(by_strategy.get(OFF, []), "repeat")
    for figure in FIGURES:
        try:
            found.samples[figure] = [_figure(figure, ours.get(n, []), anchors.get(n, []), yardstick) for n in repeats]
        except Undefined as reason:
            found.reasons[figure] = str(reason)
    return found


def _figure(figure: str, ours: list[Point], anchors: list[Point], yardstick: Yardstick) -> float:
    if not ours or sorted(point["qp"] for point in ours) != sorted(point["qp"] for point in anchors):
        raise Undefined("a job failed")
    if figure not in TIMES:
        return bd_rate(*([(p["bytes"], yardstick.quality(p, figure)) for p in side] for side in (anchors, ours)))
    latest = {point["qp"]: point["cpu_seconds"] for point in anchors}  # for a point that was timed without its own
    if not (anchor_seconds := sum(point.get("anchor_seconds") or latest[point["qp"]] for point in ours)):
        raise Undefined("too quick to time")
    if figure == "stage":
        return float(100 * sum(point["mmvd"]["seconds"] for point in ours) / anchor_seconds)
    return delta_t(sum(point["cpu_seconds"] for point in ours), anchor_seconds)


def _having(clips: OnClips, *figures: str) -> list[str]:
    return [name for name, clip in clips.items() if all(figure in clip.samples for figure in figures)]


def _samples(clips: OnClips, figure: str, names: list[str]) -> Samples:
    return np.array([clips[name].samples[figure] for name in names])


def _intervals(samples: Samples, noise: float, variety: float) -> tuple[float | None, float | None]:
    """Return the half-widths around the mean of all: for these clips, and for others like them."""
    if not samples.size:
        return None, None
    return half_width(samples.mean(axis=0), noise / len(samples) ** 0.5), half_width(samples.mean(axis=1), variety)


def _row(table: dict[str, OnClips], strategy: str, baseline: str | None, names: list[str]) -> dict[str, Any]:
    clips = {name: table[strategy][name] for name in names}
    row: dict[str, Any] = {"interval": {}, "interval_clips": {}, "left_out": {}}
    is_measured = strategy != OFF  # the anchor's figures are zero by definition
    means = {}
    for figure in FIGURES:
        samples = _samples(clips, figure, _having(clips, figure))
        means[figure] = float(samples.mean()) if samples.size else None
        row["interval"][figure], row["interval_clips"][figure] = _intervals(
            samples, USUAL_NOISE[figure] * is_measured, USUAL_VARIETY[figure] * is_measured
        )
        if reasons := {name: clip.reasons[figure] for name, clip in clips.items() if figure in clip.reasons}:
            row["left_out"][figure] = reasons
    _add_eta(row, clips)
    points = [point for clip in clips.values() for point in clip.points]
    of_baseline = [point for name in names for point in table[baseline][name].points] if baseline else []
    return {
        "bd_rate": {metric: means[metric] for metric in METRICS + PLANES},
        **{figure: means[figure] for figure in TIMES},
        **row,
        **_effort(points, of_baseline),
        "search_ratio_of": baseline,
    }


def _add_eta(row: dict[str, Any], clips: OnClips) -> None:
    """Add eta, from the time and the BD-rates of the same clips: those that have them all."""
    metrics = [metric for metric in METRICS if _having(clips, metric)]
    names = _having(clips, "delta_t", *metrics)
    row |= {"eta": None, "eta_metrics": metrics, "eta_reason": None}
    row["interval"]["eta"] = row["interval_clips"]["eta"] = None
    try:
        if not names:
            raise Undefined("no clip has both a time and every BD-rate")
        times, rates = _samples(clips, "delta_t", names), [_samples(clips, metric, names) for metric in metrics]
        row["eta"] = eta(float(times.mean()), [float(each.mean()) for each in rates])
    except Undefined as reason:
        row["eta_reason"] = str(reason)
        return
    if len(names) < len(clips):
        row["left_out"]["eta"] = {name: "it lacks one of the figures" for name in clips if name not in names}

    # The delta method: to first order, eta is off by as much as (time - eta x gain) is, over the gain.
    gains, usual = -np.mean(rates, axis=0), (USUAL_NOISE["psnr"], USUAL_VARIETY["psnr"])
    errors = _intervals(times - row["eta"] * gains, *(each * float(np.hypot(1, row["eta"])) for each in usual))
    for key, error, doubt in zip(("interval", "interval_clips"), errors, _intervals(gains, *usual), strict=True):
        if error is not None and doubt is not None:
            # If the gain could be zero, eta could be any larger. The interval then at least reaches down to zero.
            row[key]["eta"] = max(error / float(gains.mean()), abs(row["eta"]) * bool(doubt >= gains.mean()))


def _effort(points: list[Point], baseline: list[Point]) -> dict[str, Any]:
    """Return how much was searched, and at which steps."""
    stages = [point["mmvd"] for point in points]
    result: dict[str, Any] = {"search_ratio": None, "evaluations_per_ctu": None}
    with suppress(ValueError, KeyError):
        result["evaluations_per_ctu"] = fmean(stage["evaluations_per_ctu"] for stage in stages)
    with suppress(ZeroDivisionError):
        if len(points) == len(baseline):
            total = sum(point["mmvd"]["evaluations"] for point in baseline)
            result["search_ratio"] = 100 * sum(stage["evaluations"] for stage in stages) / total
    for key in ("steps_tried", "steps_chosen"):
        counts = [sum(stage[key][step] for stage in stages if key in stage) for step in STEPS]
        result[key] = [100 * count / sum(counts) for count in counts] if any(counts) else None
    return result


def _compare(figure: str, ours: OnClips, theirs: OnClips) -> dict[str, Any] | None:
    """Return the paired difference, over the clips that both have the figure for."""
    if not (shared := [name for name in _having(ours, figure) if name in _having(theirs, figure)]):
        return None
    differences = _samples(ours, figure, shared) - _samples(theirs, figure, shared)
    mean = float(differences.mean())
    interval, interval_clips = _intervals(differences, USUAL_NOISE[figure], USUAL_VARIETY[figure])
    return {
        "difference": mean,
        "interval": interval,
        "interval_clips": interval_clips,
        "resolved": interval is not None and abs(mean) > interval,
        "resolved_clips": interval_clips is not None and abs(mean) > max(interval_clips, interval or 0),
    }
