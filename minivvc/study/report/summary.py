"""From points to figures: for each clip, each class and all clips, and between each two tests.

Every figure is first worked out for each clip and repeat, against the anchor of the same. Its spread over the repeats
says how well it is known for these clips, and its spread over the clips says how far it carries to others.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, cycle
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.run.outputs import FORMAT
from minivvc.standard.mmvd import STEPS
from minivvc.strategy.finding.loader import OFF
from minivvc.study.report.arithmetic import Undefined, bd_rate, delta_t, eta, half_width
from minivvc.study.report.quality import METRICS, NOT_MEASURED, PLANES, Point, Yardstick

TIMES = ("delta_t", "stage")  # both in percent of the anchor's time: the extra, and that inside the MMVD stage
FIGURES = METRICS + PLANES + TIMES
BASELINE = "full"
# The usual standard deviation of a figure, in points: between repeats on one short clip, and between clips.
USUAL_NOISE = dict.fromkeys(FIGURES, 0.3) | {"stage": 0.05}
USUAL_VARIETY = dict.fromkeys(FIGURES, 1.0) | {"stage": 0.3}

Samples = NDArray[np.float64]  # [clip, repeat]; NaN where a clip has fewer repeats than others


@dataclass
class _OnClip:
    """One test on one clip."""

    points: list[Point]
    source: int | None  # that they all come from, if several were joined
    samples: dict[str, list[float]] = field(default_factory=dict)  # for each repeat
    reasons: dict[str, str] = field(default_factory=dict)  # why a figure has no samples


OnClips = dict[str, _OnClip]


def with_figures(results: dict[str, Any]) -> dict[str, Any]:
    """Work out the keys "summary", "classes", "clips" and "comparisons" of results.json from its points."""
    anchor = results.get("anchor", OFF)
    figures: dict[str, list[Any]] = {"summary": [], "classes": [], "clips": [], "comparisons": []}
    for preset, of_preset in by_preset(results["points"]).items():
        clips = grouped(of_preset, "clip")
        classes = {name: list(grouped(members, "clip")) for name, members in grouped(of_preset, "class").items()}
        table = {
            strategy: {clip: _on_clip(clips[clip], strategy, anchor) for clip in clips}
            for strategy in sorted(grouped(of_preset, "strategy"), key=lambda name: name != anchor)
        }
        baseline = _baseline(of_preset)
        for strategy in table:
            row = partial(_row, table, strategy, strategy != anchor, baseline)
            names = {"preset": preset, "strategy": strategy}
            figures["summary"].append(names | row(list(clips)))
            figures["classes"] += [names | {"class": name} | row(members) for name, members in classes.items()]
            figures["clips"] += [names | {"clip": clip} | row([clip]) for clip in clips]
        for first, second in combinations(table, 2):
            names = {"preset": preset, "strategy": second, "against": first}
            figures["comparisons"].append(names | {f: _compare(f, table[second], table[first]) for f in FIGURES})
    return {"format": FORMAT, "anchor": anchor, "sources": [], "sweeps": [], "failures": []} | results | figures


def grouped(points: list[Point], key: str) -> dict[Any, list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.get(key, "")].append(point)
    return dict(groups)


def by_preset(points: list[Point]) -> dict[str, list[Point]]:
    """Group points by the bench's own preset, each of which has its own anchor. A test may have run at another."""
    return grouped([{"bench_preset": point["preset"]} | point for point in points], "bench_preset")


def is_full(strategy: str) -> bool:
    return strategy.partition(",")[0].strip() == BASELINE


def _baseline(points: list[Point]) -> str | None:
    """Find what the search ratio is a share of: the plain `full`, or else the widest one with options."""
    fulls = {name: ours for name, ours in grouped(points, "strategy").items() if is_full(name) and "mmvd" in ours[0]}
    if BASELINE in fulls:
        return BASELINE
    return max(
        fulls,
        key=lambda name: sum(point["mmvd"]["evaluations"] for point in fulls[name] if "mmvd" in point),
        default=None,
    )


def _on_clip(points: list[Point], strategy: str, anchor: str) -> _OnClip:
    """Measure a test against the anchor of its own source, or else against that of the first source that has one."""
    by_strategy, yardstick = grouped(points, "strategy"), Yardstick(points)
    source, own_points = next(iter(grouped(by_strategy.get(strategy, []), "source").items()), (None, []))
    found = _OnClip(own_points, source)
    by_source = grouped(by_strategy.get(anchor, []), "source")
    ours = grouped(own_points, "repeat")
    anchors = grouped(by_source.get(source) or next(iter(by_source.values()), []), "repeat")
    if source in by_source:
        pairs = [(ours.get(repeat, []), anchors.get(repeat, [])) for repeat in sorted({*ours, *anchors})]
    else:
        pairs = list(zip(ours.values(), cycle(anchors.values())))
    for figure in FIGURES:
        try:
            if not pairs:
                raise Undefined("the anchor has no points there" if ours else "it has no points there")
            if figure in TIMES and source not in by_source:
                raise Undefined("its source has no anchor, and times are compared only within one source")
            found.samples[figure] = [_figure(figure, *pair, yardstick) for pair in pairs]
        except Undefined as reason:
            found.reasons[figure] = str(reason)
    return found


def _figure(figure: str, ours: list[Point], anchors: list[Point], yardstick: Yardstick) -> float:
    at_qp = {point["qp"]: point for point in anchors}
    # Another encoder's curve may have other QPs than the anchor's. In a bench, that means that a point is missing.
    is_bench = all("bytes" in point for point in ours + anchors)
    if not (ours and anchors) or ((is_bench or figure in TIMES) and {point["qp"] for point in ours} != at_qp.keys()):
        raise Undefined("a job failed" if is_bench else "the anchor has other QPs or repeats")
    if figure not in TIMES:
        rate = "bytes" if is_bench else "kbps"
        return bd_rate(*([(p[rate], yardstick.quality(p, figure)) for p in side] for side in (anchors, ours)))
    if not all(("mmvd" if figure == "stage" else "cpu_seconds") in point for point in ours + anchors):
        raise Undefined(NOT_MEASURED)
    if not (anchor_seconds := sum(_anchor_seconds(point, at_qp[point["qp"]]) for point in ours)):
        raise Undefined("it was too quick to time")
    if figure == "stage":
        return float(100 * sum(point["mmvd"]["seconds"] for point in ours) / anchor_seconds)
    return delta_t(sum(point["cpu_seconds"] for point in ours), anchor_seconds)


def _anchor_seconds(point: Point, anchor: Point) -> float:
    """Return the anchor's time at the moment when a point was timed.

    A resumed bench times some points later than others. Each was timed beside the bench's own anchor, whose two times
    say how the machine's speed had changed.
    """
    then, now = anchor.get("anchor_seconds"), point.get("anchor_seconds")
    return float(anchor["cpu_seconds"] / then * now if then and now else anchor["cpu_seconds"])


def _having(clips: OnClips, *figures: str) -> list[str]:
    return [name for name, clip in clips.items() if all(figure in clip.samples for figure in figures)]


def _samples(clips: OnClips, figure: str, names: list[str], repeats: int = 0) -> Samples:
    rows = [clips[name].samples[figure] for name in names]
    repeats = repeats or max(map(len, rows), default=1)
    return np.array([(row + [np.nan] * repeats)[:repeats] for row in rows]).reshape(-1, repeats)


def _mean(samples: Samples) -> float:
    """Return the mean in which each clip counts the same."""
    return float(np.nanmean(samples, axis=1).mean())


def _intervals(samples: Samples, noise: float, variety: float) -> tuple[float | None, float | None]:
    """Return the half-widths around the mean: for these clips, and for others like them, which is never narrower."""
    if not samples.size:
        return None, None
    of_repeats = samples.mean(axis=0)
    here = half_width(of_repeats[~np.isnan(of_repeats)], noise / len(samples) ** 0.5)
    elsewhere = half_width(np.nanmean(samples, axis=1), variety)
    return here, elsewhere if elsewhere is None else max(elsewhere, here or 0.0)


def _row(
    table: dict[str, OnClips], strategy: str, is_measured: bool, baseline: str | None, names: list[str]
) -> dict[str, Any]:
    """Average a test over some clips. The anchor is not measured, since its figures are zero by definition."""
    clips = {name: table[strategy][name] for name in names}
    row: dict[str, Any] = {"interval": {}, "interval_clips": {}, "left_out": {}}
    means = {}
    for figure in FIGURES:
        samples = _samples(clips, figure, _having(clips, figure))
        means[figure] = _mean(samples) if samples.size else None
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
    row |= {"eta": None, "eta_metrics": metrics, "eta_reason": None, "eta_unbounded": []}
    row["interval"]["eta"] = row["interval_clips"]["eta"] = None
    try:
        if not names:
            raise Undefined("no clip has both a time and every BD-rate")
        times, rates = _samples(clips, "delta_t", names), [_samples(clips, metric, names) for metric in metrics]
        row["eta"] = eta(_mean(times), list(map(_mean, rates)))
    except Undefined as reason:
        row["eta_reason"] = str(reason)
        return
    if len(names) < len(clips):
        row["left_out"]["eta"] = {name: "it lacks one of the figures" for name in clips if name not in names}

    # The delta method: to first order, eta is off by as much as (time - eta x gain) is, over the gain.
    gains, usual = -np.mean(rates, axis=0), (USUAL_NOISE["psnr"], USUAL_VARIETY["psnr"])
    errors = _intervals(times - row["eta"] * gains, *(each * float(np.hypot(1, row["eta"])) for each in usual))
    for key, error, doubt in zip(("interval", "interval_clips"), errors, _intervals(gains, *usual), strict=True):
        if doubt is not None and doubt >= _mean(gains):  # the gain could be zero, so eta could have any size
            row["eta_unbounded"].append(key)
        elif error is not None:
            row[key]["eta"] = error / _mean(gains)


def _effort(points: list[Point], baseline: list[Point]) -> dict[str, Any]:
    """Return how much was searched, and at which steps."""
    stages = [point["mmvd"] for point in points if "mmvd" in point]
    result: dict[str, Any] = {"search_ratio": None, "evaluations_per_ctu": None}
    with suppress(ValueError, KeyError):
        result["evaluations_per_ctu"] = fmean(stage["evaluations_per_ctu"] for stage in stages)
    with suppress(ZeroDivisionError):
        if len(stages) == len(baseline):
            total = sum(point["mmvd"]["evaluations"] for point in baseline if "mmvd" in point)
            result["search_ratio"] = 100 * sum(stage["evaluations"] for stage in stages) / total
    for key in ("steps_tried", "steps_chosen"):
        counts = [sum(stage[key][step] for stage in stages if key in stage) for step in STEPS]
        result[key] = [100 * count / sum(counts) for count in counts] if any(counts) else None
    return result


def _compare(figure: str, ours: OnClips, theirs: OnClips) -> dict[str, Any] | None:
    """Return the paired difference, over the clips that both have the figure for. Times must be from one source."""
    shared = [name for name in _having(ours, figure) if name in _having(theirs, figure)]
    if figure in TIMES:
        shared = [name for name in shared if ours[name].source == theirs[name].source]
    if not shared:
        return None
    own = _samples(ours, figure, shared)
    differences = own - _samples(theirs, figure, shared, own.shape[1])
    mean = _mean(differences)
    interval, interval_clips = _intervals(differences, USUAL_NOISE[figure], USUAL_VARIETY[figure])
    return {
        "difference": mean,
        "interval": interval,
        "interval_clips": interval_clips,
        "resolved": interval is not None and abs(mean) > interval,
        "resolved_clips": interval_clips is not None and abs(mean) > interval_clips,
    }
