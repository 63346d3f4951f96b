"""What the benchmarks share: the clips, the QPs, rate-distortion curves, and encodes that take turns."""

from pathlib import Path
from typing import Any, NamedTuple

from minivvc.encoder.options import Options
from minivvc.encoder.period import encode_in_steps
from minivvc.encoder.setup import set_up
from minivvc.encoder.stats import Totals
from minivvc.strategy.loader import load
from minivvc.study.report.arithmetic import bd_rate
from minivvc.study.turns import balanced_orders, collecting_by_hand
from minivvc.video.clip import open_clip
from minivvc.video.reading import Reading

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
    runs = [encode_in_steps(source, setup) for setup in setups]
    running = set(range(len(runs)))
    with collecting_by_hand():
        for order in balanced_orders(range(len(runs))):
            for index in filter(running.__contains__, order):
                setups[index].strategy.activate()
                try:
                    if picture := next(runs[index]):
                        totals[index].add(picture)
                except StopIteration:
                    running.remove(index)
            if not running:
                break
    return [total.stats() for total in totals]
