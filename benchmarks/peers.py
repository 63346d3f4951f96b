"""Compression against time: minivvc's presets beside x264 and x265 (run now) and VVenC (recorded).

    python benchmarks/peers.py [--preset P]... [--plot FILE.png]

docs/performance.md has the method.
"""

import json
import time
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import av
import click
import numpy as np
from matplotlib.figure import Figure

import minivvc
from minivvc.cli.terminal import progress_bar, show_table
from minivvc.encoder.presets import PRESETS
from minivvc.frame import Frame, plane_scores, psnr
from minivvc.samples import bundled_samples
from minivvc.study.arithmetic import bd_rate
from minivvc.study.plots import COLOURS, MARKERS, plot_style
from minivvc.video.decoded import planes_of, to_av

QPS = (22, 27, 32, 37)
QUALITY_ANCHOR, TIME_ANCHOR = "vvenc-core", "x265-medium"
LIVE_PEERS = ("x264-veryslow", "x265-veryslow")
X265 = "pools=none:frame-threads=1:wpp=0:info=0:scenecut=0:log-level=none"


class Point(NamedTuple):
    size: int
    quality: float
    seconds: float


Points = dict[str, list[Point]]  # by clip


def run_peer(name: str, clip: Path, qp: int) -> Point:
    library, preset = name.split("-")
    with av.open(clip) as file:
        originals, rate = [planes_of(frame) for frame in file.decode(video=0)], file.streams.video[0].average_rate
    encoder: Any = av.CodecContext.create(f"lib{library}", "w")
    encoder.height, encoder.width = originals[0].y.shape
    encoder.pix_fmt, encoder.framerate, encoder.time_base, encoder.thread_count = (
        "yuv420p",
        rate,
        1 / Fraction(rate or 25),
        1,
    )
    own = {"x265-params": f"qp={qp}:{X265}"} if library == "x265" else {"qp": str(qp)}
    encoder.options = {"preset": preset, "tune": "psnr", **own}
    frames = [to_av(frame, 8) for frame in originals]
    started = time.process_time()
    packets = [packet for frame in [*frames, None] for packet in encoder.encode(frame)]
    seconds = time.process_time() - started

    decoder: Any = av.CodecContext.create("hevc" if library == "x265" else "h264", "r")
    decoded: list[Frame] = [planes_of(frame) for packet in [*packets, None] for frame in decoder.decode(packet)]
    scores = np.mean([psnr(a, b, 8) for a, b in zip(originals, decoded, strict=True)], axis=0)
    return Point(
        sum(packet.size for packet in packets) - _banner(bytes(packets[0])), plane_scores(scores)["yuv"], seconds
    )


def _banner(first_packet: bytes) -> int:
    """The length of the message in which x264 lists its settings, which says nothing about compression."""
    return sum(len(unit) + 3 for unit in first_packet.split(b"\0\0\1") if b"x264 - core" in unit)


def measure(presets: list[str]) -> tuple[dict[str, Points], dict[str, float]]:
    """Each encoder's points, and its time as a multiple of the anchor's, which runs afresh before each encode."""
    points: dict[str, Points] = defaultdict(lambda: defaultdict(list))
    anchor_seconds: dict[str, float] = defaultdict(float)
    names = [*(f"minivvc-{preset}" for preset in presets), *LIVE_PEERS]
    tasks = [(clip, qp, name) for clip in bundled_samples() for qp in QPS for name in names]
    with progress_bar("encodes") as progress:
        for done, (clip, qp, name) in enumerate(tasks):
            progress(done, len(tasks))
            anchor = run_peer(TIME_ANCHOR, clip, qp)
            anchor_seconds[name] += anchor.seconds
            if name == names[0]:
                points[TIME_ANCHOR][clip.stem].append(anchor)
                anchor_seconds[TIME_ANCHOR] += anchor.seconds
            if name in LIVE_PEERS:
                points[name][clip.stem].append(run_peer(name, clip, qp))
            else:
                stats = minivvc.encode(clip, qp=qp, preset=name.partition("-")[2], verify=True).stats
                points[name][clip.stem].append(Point(stats["bytes"], stats["psnr"]["yuv"], stats["cpu_seconds"]))
    return points, {name: _seconds(points[name]) / anchor_seconds[name] for name in points}


def recorded() -> tuple[dict[str, Points], dict[str, float]]:
    """VVenC's points, timed against the anchor as it ran on the day they were recorded."""
    stored = json.loads(Path(__file__).with_name("recorded_peers.json").read_text())
    points = {
        name: {clip: [Point(p["bytes"], p["psnr_yuv"], p["cpu_s"]) for p in curve] for clip, curve in clips.items()}
        for name, clips in stored.items()
    }
    anchor = _seconds(points.pop(TIME_ANCHOR))
    return points, {name: _seconds(clips) / anchor for name, clips in points.items()}


def _seconds(points: Points) -> float:
    return sum(point.seconds for curve in points.values() for point in curve)


def plot(rates: dict[str, float], times: dict[str, float], path: Path) -> None:
    with plot_style():
        figure = Figure((8, 4.4))
        axes = figure.add_subplot(
            xscale="log", xlabel=f"CPU time over {TIME_ANCHOR}'s", ylabel=f"PSNR BD-rate against {QUALITY_ANCHOR} (%)"
        )
        axes.xaxis.set_major_formatter("{x:g}x")
        for index, family in enumerate(("minivvc", "vvenc", "x265", "x264"), 1):
            names = sorted((name for name in rates if name.startswith(family)), key=times.__getitem__)
            axes.plot(
                [times[name] for name in names],
                [rates[name] for name in names],
                color=COLOURS[index],
                marker=MARKERS[index],
                label=family,
            )
            for name in names:
                axes.annotate(
                    name.partition("-")[2], (times[name], rates[name]), (4, 6), textcoords="offset points", fontsize=8
                )
        axes.margins(0.1)
        axes.legend()
        figure.savefig(path, dpi=110)


@click.command(help=__doc__)
@click.option("--preset", "presets", multiple=True, type=click.Choice(list(PRESETS)), default=list(PRESETS))
@click.option("--plot", "plot_path", type=Path)
def main(presets: list[str], plot_path: Path | None) -> None:
    (live, live_times), (old, old_times) = measure(presets), recorded()
    points, times, anchors = live | old, live_times | old_times, old[QUALITY_ANCHOR]
    by_clip = {
        name: [bd_rate([p[:2] for p in anchors[clip]], [p[:2] for p in clips[clip]]) for clip in anchors]
        for name, clips in points.items()
    }
    rates = {name: fmean(values) for name, values in by_clip.items()}
    frames = 33 * len(QPS) * len(anchors)
    show_table(
        f"PSNR BD-rate in percent against {QUALITY_ANCHOR}; CPU time against {TIME_ANCHOR}",
        ["encoder", *anchors, "mean", "time", "frames/s"],
        [
            [name, *(f"{rate:+.1f}" for rate in [*by_clip[name], rates[name]]), f"{times[name]:.1f}x",
             f"{frames / _seconds(points[name]):.1f}" if name in live else "recorded"]
            for name in sorted(points)
        ],
    )  # fmt: skip
    if plot_path:
        plot(rates, times, plot_path)


if __name__ == "__main__":
    main()
