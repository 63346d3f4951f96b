"""Compression against time: minivvc's presets beside x265 (run now) and VVenC (recorded).

    python benchmarks/peers.py [--hd | --long | --clips FOLDER] [--preset P]... [--plot FILE.png]

docs/performance.md has the method.
"""

import json
import time
from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import nan
from pathlib import Path
from statistics import fmean
from typing import Any

import av
import click
import numpy as np
from curves import HD_CLIPS, LONG_CLIPS, QPS, Point, Points, bd_rates, point_of, seconds_of
from matplotlib.figure import Figure

import minivvc
from minivvc.cli.terminal import progress_bar, show_table
from minivvc.common.frame import plane_scores, psnr
from minivvc.common.paths import bundled_samples
from minivvc.encoder.presets import PRESETS
from minivvc.study.report.plots import COLOURS, MARKERS, plot_style
from minivvc.video.planes import planes_of, to_av

QUALITY_ANCHOR, TIME_ANCHOR = "vvenc-faster", "x265-medium"
X265 = "pools=none:frame-threads=1:wpp=0:info=0:log-level=none"
X265_SHORT, X265_LONG = "scenecut=0", "keyint=64"  # one intra picture; and our period, with cuts
RECORDED = Path(__file__).with_name("recorded_peers.json")
METRICS = {"luma": "luma", "yuv": "6:1:1"}


def run_x265(clip: Path, qp: int) -> Point:
    with av.open(clip) as file:
        originals, rate = [planes_of(frame) for frame in file.decode(video=0)], file.streams.video[0].average_rate
    encoder: Any = av.CodecContext.create("libx265", "w")
    encoder.height, encoder.width = originals[0].y.shape
    encoder.pix_fmt, encoder.thread_count = "yuv420p", 1
    encoder.framerate, encoder.time_base = rate, 1 / Fraction(rate or 25)
    structure = X265_LONG if clip in LONG_CLIPS else X265_SHORT
    encoder.options = {"preset": "medium", "tune": "psnr", "x265-params": f"qp={qp}:{X265}:{structure}"}
    frames = [to_av(frame, 8) for frame in originals]
    started = time.process_time()
    packets = [packet for frame in [*frames, None] for packet in encoder.encode(frame)]
    seconds = time.process_time() - started

    decoder: Any = av.CodecContext.create("hevc", "r")
    decoded = [planes_of(frame) for packet in [*packets, None] for frame in decoder.decode(packet)]
    by_frame = np.array([psnr(a, b, 8) for a, b in zip(originals, decoded, strict=True)])
    scores = plane_scores(by_frame.mean(axis=0))
    return Point(sum(packet.size for packet in packets), scores["y"], scores["yuv"], seconds, by_frame[:, 0].min())


def measure(clips: list[Path], presets: list[str]) -> tuple[dict[str, Points], dict[str, float]]:
    """Each encoder's points, and its time as a multiple of x265's, which runs afresh before each encode."""
    points: dict[str, Points] = defaultdict(lambda: defaultdict(list))
    anchor_seconds: dict[str, float] = defaultdict(float)
    tasks = list(product(clips, QPS, presets))
    with progress_bar("encodes") as progress:
        for done, (clip, qp, preset) in enumerate(tasks):
            progress(done, len(tasks))
            anchor, name = run_x265(clip, qp), f"minivvc-{preset}"
            anchor_seconds[name] += anchor.seconds
            if preset == presets[0]:
                points[TIME_ANCHOR][clip.stem].append(anchor)
                anchor_seconds[TIME_ANCHOR] += anchor.seconds
            points[name][clip.stem].append(point_of(minivvc.encode(clip, qp=qp, preset=preset, verify=True).stats))
    return points, {name: seconds_of(points[name]) / anchor_seconds[name] for name in points}


def recorded(clips: list[Path], record: Path) -> tuple[dict[str, Points], dict[str, float]]:
    """VVenC's points, timed against x265 as it ran on the day they were recorded."""
    stored = json.loads(record.read_text())
    points = {
        name: {
            c.stem: [
                Point(p["bytes"], p["psnr_y"], p["psnr_yuv"], p["cpu_s"], p.get("worst_y")) for p in curves[c.stem]
            ]
            for c in clips
        }
        for name, curves in stored.items()
        if clips[0].stem in curves
    }
    anchor = seconds_of(points.pop(TIME_ANCHOR))
    return points, {name: seconds_of(curves) / anchor for name, curves in points.items()}


def show_worst_frames(points: dict[str, Points]) -> None:
    def cell(curve: list[Point]) -> str:
        return f"{fmean(p.luma for p in curve):.1f} / {fmean(p.worst_luma or nan for p in curve):.1f}"

    show_table(
        "Luma PSNR in dB, over the four QPs: of the mean frame / of the worst",
        ["encoder", *points[TIME_ANCHOR], "mean"],
        [
            [name, *map(cell, curves.values()), cell([point for curve in curves.values() for point in curve])]
            for name, curves in points.items()
        ],
    )


def plot(rates: dict[str, dict[str, float]], times: dict[str, float], path: Path) -> None:
    with plot_style():
        figure = Figure((10, 4.2))
        for axes, (metric, title) in zip(figure.subplots(1, 2, sharey=True), METRICS.items(), strict=True):
            axes.set(xscale="log", title=f"PSNR, {title}", xlabel=f"CPU time over {TIME_ANCHOR}'s")
            axes.xaxis.set_major_formatter("{x:g}x")
            for index, family in enumerate(("minivvc", "vvenc", "x265"), 1):
                names = sorted((name for name in times if name.startswith(family)), key=times.__getitem__)
                places = [(times[name], rates[metric][name]) for name in names]
                axes.plot(*zip(*places, strict=True), color=COLOURS[index], marker=MARKERS[index], label=family)
                for name, place in zip(names, places, strict=True):
                    axes.annotate(name.partition("-")[2], place, (4, 6), textcoords="offset points", fontsize=8)
            axes.margins(0.12)
        figure.axes[0].set_ylabel(f"BD-rate against {QUALITY_ANCHOR} (%)")
        figure.axes[1].legend()
        figure.savefig(path, dpi=100)


@click.command(help=__doc__)
@click.option("--hd", is_flag=True, help="The 720p clips, in place of the samples.")
@click.option("--long", is_flag=True, help="The whole clips, with the worst frame's PSNR.")
@click.option("--clips", "folder", type=Path, help="A folder of other clips, with VVenC's points in a peers.json.")
@click.option("--preset", "presets", multiple=True, type=click.Choice(list(PRESETS)), default=list(PRESETS))
@click.option("--plot", "plot_path", type=Path)
def main(hd: bool, long: bool, folder: Path | None, presets: list[str], plot_path: Path | None) -> None:
    clips = sorted(folder.glob("*.mp4")) if folder else HD_CLIPS if hd else LONG_CLIPS if long else bundled_samples()
    old, old_times = recorded(clips, folder / "peers.json" if folder else RECORDED)
    live, live_times = measure(clips, presets)
    points, times, means = live | old, live_times | old_times, {}
    for metric, title in METRICS.items():
        by_clip = {name: bd_rates(old[QUALITY_ANCHOR], curves, metric) for name, curves in points.items()}
        means[metric] = {name: fmean(rates) for name, rates in by_clip.items()}
        show_table(
            f"PSNR BD-rate ({title}) in percent against {QUALITY_ANCHOR}; CPU time against {TIME_ANCHOR}",
            ["encoder", *(clip.stem for clip in clips), "mean", "time", "seconds"],
            [
                [name, *(f"{rate:+.1f}" for rate in [*rates, fmean(rates)]), f"{times[name]:.1f}x",
                 f"{seconds_of(points[name]):.0f}" if name in live else "recorded"]
                for name, rates in by_clip.items()
            ],
        )  # fmt: skip
    if long:
        show_worst_frames(points)
    if plot_path:
        plot(means, times, plot_path)


if __name__ == "__main__":
    main()
