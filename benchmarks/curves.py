"""What the benchmarks share: the clips, the QPs and rate-distortion curves."""

from pathlib import Path
from typing import Any, NamedTuple

from minivvc.study.report.arithmetic import bd_rate

QPS = (22, 27, 32, 37)
SAMPLES = Path(__file__).parents[1] / "samples"
LONG_CLIPS = sorted((SAMPLES / "long").glob("*.mp4"))

Stats = dict[str, Any]


class Point(NamedTuple):
    size: int
    luma: float
    yuv: float


Points = dict[str, list[Point]]  # by clip


def point_of(stats: Stats) -> Point:
    return Point(stats["bytes"], stats["psnr"]["y"], stats["psnr"]["yuv"])


def bd_rates(anchor: Points, test: Points, metric: str) -> list[float]:
    """For each clip."""

    def curve(points: list[Point]) -> list[tuple[float, float]]:
        return [(point.size, getattr(point, metric)) for point in points]

    return [bd_rate(curve(anchor[clip]), curve(test[clip])) for clip in anchor]
