"""What the benchmarks share: the clips, the QPs, rate-distortion curves, and interleaved encodes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from minivvc.encoder.config import Config, configure
from minivvc.encoder.options import Options
from minivvc.run.stats import Totals
from minivvc.strategy.finding.loader import load
from minivvc.study.bench.driver import SharedLookahead, encode_in_steps
from minivvc.study.interleaving import interleave
from minivvc.study.report.arithmetic import bd_rate
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions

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


def side_by_side(path: Path, tests: list[Options], frames: int | None = None) -> list[Stats]:
    """Encode a clip in several ways at once, CTU by CTU as a bench does, so that all meet the same machine."""
    with open_clip(path, InputOptions(frames=frames), tests[0].bit_depth) as clip:
        configs, source = [configure(each, load(each.mmvd_strategy), clip.video) for each in tests], list(clip.frames)
    results: list[Stats] = [{} for _ in tests]

    def encode(config: Config, stats: Stats) -> Iterator[None]:
        totals, lookahead = Totals(config), SharedLookahead(iter(source), config, 1)
        for picture in encode_in_steps(lookahead.copies[0], config):
            if picture:
                totals.add(picture)
            yield
        stats |= totals.stats()
        stats["cpu_seconds"] += lookahead.cpu_seconds

    interleave(list(map(encode, configs, results)))
    return results
