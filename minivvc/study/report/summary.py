"""From a bench's points to its figures: for each clip, each class and all, and between each two strategies.

Every figure is first worked out for each repeat, against the anchor of the same repeat. The repeats are
independent samples, so their spread gives the interval.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from statistics import fmean
from typing import Any

from minivvc.standard.mmvd import STEPS
from minivvc.strategy.loader import OFF
from minivvc.study.report.arithmetic import Curve, Undefined, bd_rate, delta_t, eta, half_width

METRICS = ("psnr", "ssim", "vmaf")
PLANES = ("y", "u", "v")  # the PSNR of each alone, as JVET reports it; eta does not use these
TIMES = ("delta_t", "stage")  # both in percent of the anchor's time: the extra, and that inside the MMVD stage
FIGURES = METRICS + PLANES + TIMES
BASELINE = "full"

Point = dict[str, Any]
Samples = list[float]  # one for each repeat


@dataclass
class _OnClip:
    """One strategy on one clip."""

    points: list[Point]
    samples: dict[str, Samples] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)  # why a figure has no samples


def summarise(points: list[Point]) -> dict[str, Any]:
    """The keys "summary", "classes", "clips" and "comparisons" of results.json."""
    result: dict[str, list[Any]] = {"summary": [], "classes": [], "clips": [], "comparisons": []}
    for preset, of_preset in grouped(points, "preset").items():
        clips = grouped(of_preset, "clip")
        classes = {name: list(grouped(members, "clip")) for name, members in grouped(of_preset, "class").items()}
        repeats = list(grouped(of_preset, "repeat"))
        table = {
            strategy: {clip: _on_clip(grouped(clips[clip], "strategy"), strategy, repeats) for clip in clips}
            for strategy in grouped(of_preset, "strategy")
        }
        for strategy in table:
            names = {"preset": preset, "strategy": strategy}
            result["summary"].append(names | _row(table, strategy, list(clips)))
            result["classes"] += [
                names | {"class": name} | _row(table, strategy, members) for name, members in classes.items()
            ]
            result["clips"] += [names | {"clip": clip} | _row(table, strategy, [clip]) for clip in clips]
        for first, second in combinations(table, 2):
            names = {"preset": preset, "strategy": second, "against": first}
            result["comparisons"].append(names | _compare(table[second], table[first]))
    return result


def grouped(points: list[Point], key: str) -> dict[Any, list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.get(key, "")].append(point)
    return dict(groups)


def quality(point: Point, metric: str) -> float:
    score = point["psnr"].get(metric) if metric in PLANES else point.get(metric)
    if score is None:
        raise Undefined(point.get("missing", {}).get(metric, "not measured"))
    return float(score["yuv"] if isinstance(score, dict) else score)


def _on_clip(by_strategy: dict[str, list[Point]], strategy: str, repeats: list[int]) -> _OnClip:
    found = _OnClip(by_strategy.get(strategy, []))
    ours, anchors = grouped(found.points, "repeat"), grouped(by_strategy.get(OFF, []), "repeat")
    for figure in FIGURES:
        try:
            found.samples[figure] = [_figure(figure, ours.get(n, []), anchors.get(n, [])) for n in repeats]
        except Undefined as reason:
            found.reasons[figure] = str(reason)
    return found


def _figure(figure: str, ours: list[Point], anchors: list[Point]) -> float:
    if not ours or sorted(point["qp"] for point in ours) != sorted(point["qp"] for point in anchors):
        raise Undefined("a job failed")
    if figure not in TIMES:
        return bd_rate(_curve(anchors, figure), _curve(ours, figure))
    if not (anchor_seconds := sum(point["cpu_seconds"] for point in anchors)):
        raise Undefined("too quick to time")
    if figure == "stage":
        return float(100 * sum(point["mmvd"]["seconds"] for point in ours) / anchor_seconds)
    return delta_t(sum(point["cpu_seconds"] for point in ours), anchor_seconds)


def _curve(points: list[Point], metric: str) -> Curve:
    return [(point["bytes"], quality(point, metric)) for point in points]


def _over_clips(figure: str, clips: list[_OnClip]) -> Samples:
    """Each repeat's mean over the clips that have the figure."""
    return [
        fmean(column)
        for column in zip(*(clip.samples[figure] for clip in clips if figure in clip.samples), strict=True)
    ]


def _row(table: dict[str, dict[str, _OnClip]], strategy: str, names: list[str]) -> dict[str, Any]:
    clips = [table[strategy][name] for name in names]
    samples = {figure: _over_clips(figure, clips) for figure in FIGURES}
    means = {figure: fmean(values) if values else None for figure, values in samples.items()}
    left_out = {
        figure: {name: clip.reasons[figure] for name, clip in zip(names, clips, strict=True) if figure in clip.reasons}
        for figure in FIGURES
    }
    points = [point for clip in clips for point in clip.points]
    baseline = [point for name in names for point in table[BASELINE][name].points] if BASELINE in table else []
    return {
        "bd_rate": {metric: means[metric] for metric in METRICS + PLANES},
        "delta_t": means["delta_t"],
        "stage": means["stage"],
        **_eta(samples),
        "interval": {figure: half_width(values) for figure, values in samples.items()},
        "left_out": {figure: reasons for figure, reasons in left_out.items() if reasons},
        **_effort(points, baseline),
    }


def _eta(samples: dict[str, Samples]) -> dict[str, Any]:
    metrics = [metric for metric in METRICS if samples[metric]]
    result: dict[str, Any] = {"eta": None, "eta_metrics": metrics, "eta_reason": None}
    try:
        if not samples["delta_t"]:
            raise Undefined("no time")
        result["eta"] = eta(fmean(samples["delta_t"]), [fmean(samples[metric]) for metric in metrics])
    except Undefined as reason:
        result["eta_reason"] = str(reason)
    return result


def _effort(points: list[Point], baseline: list[Point]) -> dict[str, Any]:
    """How much was searched, and at which steps."""
    stages = [point["mmvd"] for point in points]
    result: dict[str, Any] = {"search_ratio": None, "evaluations_per_ctu": None}
    with suppress(ZeroDivisionError, KeyError):
        result["evaluations_per_ctu"] = sum(stage["evaluations_per_ctu"] for stage in stages) / len(stages)
    with suppress(ZeroDivisionError):
        if len(points) == len(baseline):
            total = sum(point["mmvd"]["evaluations"] for point in baseline)
            result["search_ratio"] = 100 * sum(stage["evaluations"] for stage in stages) / total
    for key in ("steps_tried", "steps_chosen"):
        counts = [sum(stage[key][step] for stage in stages if key in stage) for step in STEPS]
        result[key] = [100 * count / sum(counts) for count in counts] if any(counts) else None
    return result


def _compare(ours: dict[str, _OnClip], theirs: dict[str, _OnClip]) -> dict[str, Any]:
    """The paired differences, over the clips that both have a figure for."""
    result: dict[str, Any] = {}
    for figure in FIGURES:
        shared = [name for name in ours if figure in ours[name].samples and figure in theirs[name].samples]
        a, b = (_over_clips(figure, [side[name] for name in shared]) for side in (ours, theirs))
        differences = [x - y for x, y in zip(a, b, strict=True)]
        result[figure] = None
        if differences:
            mean, interval = fmean(differences), half_width(differences)
            result[figure] = {
                "difference": mean,
                "interval": interval,
                "resolved": interval is not None and abs(mean) > interval,
            }
    return result
