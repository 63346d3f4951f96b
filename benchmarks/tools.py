"""What each coding tool buys, and what it costs in time: the preset as it is, against the same without the tool.

    python benchmarks/tools.py [--preset P] [--frames N] [TOOL[,TOOL...]]...

docs/performance.md has the method.
"""

from collections import defaultdict
from itertools import product
from statistics import fmean

import click
from curves import QPS, Points, bd_rates, point_of, seconds_of, side_by_side

from minivvc.cli.terminal import show_table
from minivvc.common.paths import bundled_samples
from minivvc.encoder.options import Options
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.tools import TOOLS


@click.command(help=__doc__)
@click.argument("groups", metavar="[TOOL[,TOOL...]]...", nargs=-1)
@click.option("--preset", type=click.Choice(list(PRESETS)), default="fast")
@click.option("--frames", type=int)
def main(groups: tuple[str, ...], preset: str, frames: int | None) -> None:
    switches = {
        "": (),
        **{group: tuple((tool, False) for tool in group.split(",")) for group in groups or TOOLS},
    }
    points: dict[str, Points] = defaultdict(lambda: defaultdict(list))
    for clip, qp in product(bundled_samples(), QPS):
        tests = [Options(qp=qp, preset=preset, tools=tools) for tools in switches.values()]
        for group, stats in zip(switches, side_by_side(clip, tests, frames), strict=True):
            points[group][clip.stem].append(point_of(stats))
    with_all = points.pop("")
    rows = [
        [
            group,
            *(f"{fmean(bd_rates(without, with_all, metric)):+.1f}" for metric in ("luma", "yuv")),
            f"{seconds_of(with_all) / seconds_of(without):.2f}x",
        ]
        for group, without in points.items()
    ]
    show_table(f"Preset {preset}: PSNR BD-rate in percent, and CPU time", ["with", "luma", "6:1:1", "time"], rows)


if __name__ == "__main__":
    main()
