"""What `--bitrate` costs: each whole clip at four QPs, and then at the four bit rates that those gave.

    python benchmarks/bit_rate.py [--frames N] [CLIP]...

docs/performance.md has the method.
"""

import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import click
from curves import LONG_CLIPS, QPS, Points, bd_rates, point_of

import minivvc
from minivvc.cli.terminal import show_table


def timed(clip: Path, **options: Any) -> dict[str, Any]:
    """The stats, with all the CPU time of the call, reading included."""
    started = time.process_time()
    stats = minivvc.encode(clip, **options).stats
    return stats | {"cpu_seconds": time.process_time() - started}


def row_for(clip: Path, frames: int | None) -> list[str]:
    fixed: Points = defaultdict(list)
    aimed: Points = defaultdict(list)
    misses, times, worst = [], [], []
    for qp in QPS:
        first = timed(clip, qp=qp, frames=frames)
        second = timed(clip, bitrate=1000 * first["kbps"], frames=frames)
        fixed[clip.stem].append(point_of(first))
        aimed[clip.stem].append(point_of(second))
        misses.append(100 * (second["kbps"] / first["kbps"] - 1))
        times.append(second["cpu_seconds"] / first["cpu_seconds"])
        worst.append(second["worst_psnr_y"] - first["worst_psnr_y"])
    rates = [f"{fmean(bd_rates(fixed, aimed, metric)):+.1f}" for metric in ("luma", "yuv")]
    return [
        clip.stem,
        f"{max(misses, key=abs):+.1f}",
        *rates,
        f"{fmean(worst):+.2f}",
        f"{fmean(times):.2f}x",
        f"{max(times):.2f}x",
    ]


@click.command(help=__doc__)
@click.argument("clips", metavar="[CLIP]...", nargs=-1, type=Path)
@click.option("--frames", type=int)
def main(clips: tuple[Path, ...], frames: int | None) -> None:
    minivvc.encode(LONG_CLIPS[0], frames=2)  # which loads the kernels
    header = ["clip", "worst miss %", "luma %", "6:1:1 %", "worst frame dB", "time", "most time"]
    show_table("--bitrate against --qp", header, [row_for(clip, frames) for clip in clips or LONG_CLIPS])


if __name__ == "__main__":
    main()
