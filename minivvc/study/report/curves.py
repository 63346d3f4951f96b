"""From points to the figures of one test on one clip. Each repeat is measured against the anchor of the same."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

from minivvc.study.report.arithmetic import Samples, Undefined, bd_rate
from minivvc.study.report.quality import METRICS, PLANES, Quality
from minivvc.study.report.results import Point, grouped

TIMES = ("delta_t", "stage")  # both in percent of the anchor's time: the extra, and that inside the MMVD stage


@dataclass
class OnClip:
    points: list[Point]
    samples: dict[str, Samples] = field(default_factory=dict)  # by figure
    reasons: dict[str, str] = field(default_factory=dict)  # why a figure has no samples


def measure_clip(points: list[Point], failures: list[Point], anchor: str) -> dict[str, OnClip]:
    """Measure each test that has points on a clip. One that is in several sources gets the mean of those."""
    tests, quality = grouped(points, "strategy"), Quality(points)
    found = {name: OnClip(own) for name, own in tests.items()}
    for name, on_clip in found.items():
        failed = [point["strategy"] for point in failures if point["strategy"] in (name, anchor)]
        for figure in METRICS + PLANES + TIMES:
            by_repeat = defaultdict(list)
            for own in grouped(on_clip.points, "source").values():
                try:
                    if failed:
                        raise Undefined(f"an encode of {failed[0]} failed")
                    if anchor not in tests:
                        raise Undefined(f"{anchor} has no points")
                    for repeat, value in _samples(figure, own, tests[anchor], quality).items():
                        by_repeat[repeat].append(value)
                except Undefined as reason:
                    on_clip.reasons[figure] = str(reason)
            if by_repeat:
                on_clip.samples[figure] = {repeat: fmean(values) for repeat, values in by_repeat.items()}
                on_clip.reasons.pop(figure, None)
    return found


def _samples(figure: str, ours: list[Point], anchors: list[Point], quality: Quality) -> Samples:
    """Measure a test against the anchor of its own source, or else against that of the first source that has one."""
    source, by_source = ours[0]["source"], grouped(anchors, "source")
    if figure in TIMES and source not in by_source:
        raise Undefined(f"the source of {ours[0]['strategy']} has no anchor to time it against")
    theirs = grouped(by_source.get(source) or by_source[min(by_source)], "repeat")
    samples = {}
    for repeat, own in grouped(ours, "repeat").items():
        pair = theirs.get(repeat) or theirs[min(theirs)], own
        if figure in TIMES:
            samples[repeat] = _time(figure, *pair)
        else:
            rate = "bytes" if all("bytes" in side[0] for side in pair) else "kbps"
            base, curve = ([(point[rate], quality.of(point, figure)) for point in side] for side in pair)
            samples[repeat] = bd_rate(base, curve, (anchors[0]["strategy"], own[0]["strategy"]))
    return samples


def _time(figure: str, anchors: list[Point], ours: list[Point]) -> float:
    """Compare the times of whole curves. If one has more points, only the QPs that both have count."""
    if figure == "stage" and "mmvd" not in ours[0]:
        raise Undefined(f"{ours[0]['strategy']} is not minivvc")
    if len(anchors) != len(ours):
        shared = grouped(anchors, "qp").keys() & grouped(ours, "qp").keys()
        if len(shared) < min(len(anchors), len(ours)):
            raise Undefined(f"{ours[0]['strategy']} has other QPs than the anchor, and not as many")
        anchors, ours = ([point for point in side if point["qp"] in shared] for side in (anchors, ours))
    if untimed := [point for point in anchors + ours if not point.get("cpu_seconds")]:
        raise Undefined("{strategy} has no time at QP {qp}".format(**untimed[0]))
    whole = sum(point["cpu_seconds"] for point in anchors)
    if figure == "stage":
        return float(100 * sum(point["mmvd"]["seconds"] for point in ours) / whole)
    return float(100 * (sum(point["cpu_seconds"] for point in ours) - whole) / whole)
