"""Where the MMVD stage's time goes, and how steady the clock is. All at preset fast.

    python benchmarks/stage.py [--hd] [--frames N] [claim] [compiling] [ablation] [twins]

docs/performance.md has the method.
"""

from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import fmean

import click
from curves import HD_CLIPS, QPS, Stats, side_by_side

from minivvc.cli.terminal import show_table
from minivvc.common.paths import bundled_samples
from minivvc.encoder.options import Options
from minivvc.strategy import MmvdSearch, mmvd_strategy
from minivvc.strategy.running import Search
from minivvc.study.report.tables import ABLATION

Tests = dict[str, str | Search]


@mmvd_strategy(compiled=True)
def nothing(block: MmvdSearch) -> None:
    """What it costs to call a compiled strategy at all."""


# Each group runs by itself, because tests that share machine code keep it in the CPU's caches for each other.
GROUPS: dict[str, Tests] = {
    "claim": {"fast123": "fast123", "proposed": "proposed"},
    "compiling": {"fast123 in Python": "fast123,compiled=false", "fast123": "fast123", "nothing": nothing},
    "ablation": dict(zip(("no optimisation", "simd", "+ symmetric", "+ cross"), ABLATION, strict=True)),
    "twins": {"proposed": "proposed", "proposed again": "proposed"},
}


def compare(title: str, tests: Tests, clips: list[Path], frames: int | None) -> None:
    field: Tests = {"off": "off", **tests}
    found: dict[str, dict[Path, list[Stats]]] = defaultdict(lambda: defaultdict(list))
    side_by_side(bundled_samples()[0], [Options(strategy) for strategy in field.values()], 2)  # to warm up
    for clip, qp in product(clips, QPS):
        encodes = side_by_side(clip, [Options(strategy, qp) for strategy in field.values()], frames)
        for name, stats in zip(field, encodes, strict=True):
            found[name][clip].append(stats)

    anchor = {clip: sum(stats["cpu_seconds"] for stats in found["off"][clip]) / 100 for clip in clips}
    stages, rows = [], []
    for name in tests:
        stages.append(fmean(sum(s["mmvd"]["seconds"] for s in found[name][clip]) / anchor[clip] for clip in clips))
        extra = [sum(s["cpu_seconds"] for s in found[name][clip]) / anchor[clip] - 100 for clip in clips]
        figures = (f"{each:+.2f}" for each in [fmean(extra), *extra])
        rows.append([name, f"{stages[-1]:.2f}", f"{stages[-1] / stages[0]:.2f}", *figures])
    header = ["strategy", "stage", "over the first's", "dT", *(f"dT, {clip.stem}" for clip in clips)]
    show_table(f"{title}: in percent of the encode with MMVD off", header, rows)


@click.command(help=__doc__)
@click.argument("groups", nargs=-1, type=click.Choice(list(GROUPS)))
@click.option("--hd", is_flag=True, help="The 720p clips, in place of the samples.")
@click.option("--frames", type=int)
def main(groups: tuple[str, ...], hd: bool, frames: int | None) -> None:
    for group in groups or GROUPS:
        compare(group, GROUPS[group], HD_CLIPS if hd else bundled_samples(), frames)


if __name__ == "__main__":
    main()
