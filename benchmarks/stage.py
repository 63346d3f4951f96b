"""Where the MMVD stage's time goes, and how steady the clock is. All at preset fast.

    python benchmarks/stage.py [--hd] [--qp Q]... [--frames N]

docs/performance.md has the method.
"""

from collections import defaultdict
from itertools import product
from statistics import fmean

import click
from curves import HD_CLIPS, QPS, Stats, side_by_side

from minivvc.cli.terminal import say, show_table
from minivvc.encoder.options import Options
from minivvc.samples import bundled_samples
from minivvc.strategy import MmvdSearch, mmvd_strategy
from minivvc.strategy.running import Search
from minivvc.study.entrants import ABLATION


@mmvd_strategy(compiled=True)
def nothing(block: MmvdSearch) -> None:
    """What it costs to call a compiled strategy at all."""


TWINS = ("proposed", "proposed again")
ENTRANTS: dict[str, str | Search] = {
    "off": "off",
    "nothing": nothing,
    "fast123 in Python": "fast123,compiled=false",
    "fast123": "fast123",
    **dict(zip(("proposed: no optimisation", "proposed: simd", "proposed: + symmetric"), ABLATION, strict=False)),
    **dict.fromkeys(TWINS, "proposed"),
}


@click.command(help=__doc__)
@click.option("--hd", is_flag=True, help="The 720p clips, in place of the samples.")
@click.option("--qp", "qps", multiple=True, type=int, default=QPS)
@click.option("--frames", type=int)
def main(hd: bool, qps: list[int], frames: int | None) -> None:
    clips = HD_CLIPS if hd else bundled_samples()
    found: dict[str, dict[str, list[Stats]]] = defaultdict(lambda: defaultdict(list))
    side_by_side(bundled_samples()[0], [Options(strategy) for strategy in ENTRANTS.values()], 2)  # to warm up
    for clip, qp in product(clips, qps):
        encodes = side_by_side(clip, [Options(strategy, qp) for strategy in ENTRANTS.values()], frames)
        for name, stats in zip(ENTRANTS, encodes, strict=True):
            found[name][clip.stem].append(stats)

    def percent(name: str, clip: str, in_stage: bool) -> float:
        """Of the anchor's time on that clip."""
        seconds = sum(stats["mmvd"]["seconds"] if in_stage else stats["cpu_seconds"] for stats in found[name][clip])
        return float(100 * seconds / sum(stats["cpu_seconds"] for stats in found["off"][clip]))

    names = [clip.stem for clip in clips]
    stage = {name: fmean(percent(name, clip, True) for clip in names) for name in ENTRANTS}
    extra = {name: fmean(percent(name, clip, False) for clip in names) - 100 for name in ENTRANTS}
    rows = [
        [name, f"{stage[name]:.2f}", f"{stage[name] / stage['fast123']:.2f}", f"{extra[name]:+.2f}"]
        for name in ENTRANTS
    ]
    show_table("In percent of the encode with MMVD off", ["strategy", "stage", "over fast123's", "dT"], rows[1:])
    gaps = [percent(TWINS[0], clip, False) - percent(TWINS[1], clip, False) for clip in names]
    say(
        f"The twins' dT differs by {fmean(gaps):+.2f} points; clip by clip, {', '.join(f'{gap:+.2f}' for gap in gaps)}."
    )


if __name__ == "__main__":
    main()
