"""What the benchmarks share: the clips, the QPs, rate-distortion curves, and encodes that take turns."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from minivvc.encoder.config import Setup, set_up
from minivvc.encoder.encoder import encode_in_steps
from minivvc.encoder.options import Options
from minivvc.run.stats import Totals
from minivvc.strategy.finding.loader import load
from minivvc.study.interleaving import take_turns
from minivvc.study.report.arithmetic import bd_rate
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import Reading

QPS = (22, 27, 32, 37)
SAMPLES = Path(__file__).parents[1] / "samples"
HD_CLIPS = sorted((SAMPLES / "hd").glob("*.mp4"))
LONG_CLIPS = sorted((SAMPLES / "long").glob("*.mp4"))

Stats = dict[str, Any]


class Point(NamedTuple):
    size: int
    luma: float
    yuv: float
    seconds: float
    worst_luma: float | None = None  # of any frame


Points = dict[str, list[Point]]  # by clip


def point_of(stats: Stats) -> Point:
    return Point(stats["bytes"], stats["psnr"]["y"], stats["psnr"]["yuv"], stats["cpu_seconds"], stats["worst_psnr_y"])


def seconds_of(points: Points) -> float:
    return sum(point.seconds for curve in points.values() for point in curve)


def bd_rates(anchor: Points, test: Points, metric: str) -> list[float]:
    """For each clip."""
    return [
        bd_rate(*([(p.size, getattr(p, metric)) for p in side[clip]] for side in (anchor, test))) for clip in anchor
    ]


def side_by_side(path: Path, entrants: list[Options], frames: int | None = None) -> list[Stats]:
    """Encode a clip in several ways at once, CTU by CTU as a bench does, so that all meet the same machine."""
    with open_clip(path, Reading(frames=frames), entrants[0].bit_depth) as clip:
        setups, source = [set_up(each, load(each.mmvd_strategy), clip.video) for each in entrants], list(clip.frames)
    totals = [Totals(setup) for setup in setups]

    def encode(setup: Setup, total: Totals) -> Iterator[None]:
        setup.strategy.activate()
        for picture in encode_in_steps(source, setup):
            if picture:
                total.add(picture)
            yield
            setup.strategy.activate()  # off its clock

    take_turns(list(map(encode, setups, totals)))
    return [total.stats() for total in totals]
