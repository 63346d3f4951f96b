"""Does the audit predict the stream? Its RD gain kept for many strategies, against the BD-rate of real encodes.

    python benchmarks/audit.py [CLIP...] [--repeats N] [--jobs N] [--plot FILE.png]

docs/results.md has the method.
"""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean

import click
from curves import QPS, Point, Points, bd_rates, point_of
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import minivvc
from minivvc.cli.terminal import progress_bar, say, show_table
from minivvc.common.paths import bundled_samples
from minivvc.study.bench.job import repeat_factor
from minivvc.study.report.plots import COLOURS, MARKERS, plot_style

LOPSIDED = Path(__file__).with_name("lopsided.py")
STRATEGIES = {
    **{name: name for name in ("full", "fast123", "proposed", "newton", "scout", "ranger")},
    "step 0": "full,steps=1",
    "steps 0 to 2": "full,steps=3",
    "steps 3 to 7": f"{LOPSIDED}:some,first_step=3",
    "steps 5 to 7": f"{LOPSIDED}:some,first_step=5",
    "base 0": f"{LOPSIDED}:some,last_base=0",
    "base 1": f"{LOPSIDED}:some,first_base=1",
    "over 400 bits": f"{LOPSIDED}:by_cost,over=400",
    "over 1,500 bits": f"{LOPSIDED}:by_cost,over=1500",
    "up to 400 bits": f"{LOPSIDED}:by_cost,under=400",
    "a side of 64": f"{LOPSIDED}:by_size,least=64",
}
METRICS = {"luma": "luma", "yuv": "6:1:1"}

ByStrategy = dict[str, list[float]]  # for each metric, a value for each strategy


def encode(task: tuple[str, int, Path, int]) -> Point:
    strategy, repeat, clip, qp = task
    return point_of(minivvc.encode(clip, mmvd_strategy=strategy, qp=qp, lambda_scale=repeat_factor(repeat)).stats)


def real_bd_rates(clips: list[Path], repeats: int, jobs: int) -> ByStrategy:
    """Against MMVD off, as a bench takes them: for each repeat and clip, and then the mean."""
    tasks = list(product(["off", *STRATEGIES.values()], range(repeats), clips, QPS))
    points: dict[str, Points] = defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor(jobs) as pool, progress_bar("encodes") as progress:
        for done, point in enumerate(pool.map(encode, tasks)):
            strategy, repeat, clip, _ = tasks[done]
            points[strategy][f"{clip}, repeat {repeat}"].append(point)
            progress(done, len(tasks))
    return {m: [fmean(bd_rates(points["off"], points[each], m)) for each in STRATEGIES.values()] for m in METRICS}


def plot(kept: list[float], luma: list[float], path: Path) -> None:
    with plot_style():
        figure = Figure((7, 4.4))
        axes = figure.add_subplot(xlabel="RD gain kept (%)", ylabel="luma BD-rate against MMVD off (%)")
        axes.set_title(f"rank correlation {-spearmanr(kept, luma).statistic:.2f}")
        for n, name in enumerate(STRATEGIES):
            colour, marker = COLOURS[n % len(COLOURS)], MARKERS[n % len(MARKERS)]
            axes.plot(kept[n], luma[n], linestyle="", label=name, color=colour, marker=marker)
        axes.invert_yaxis()
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
        figure.savefig(path, dpi=100)


@click.command(help=__doc__)
@click.argument("clips", nargs=-1, type=Path)
@click.option("--repeats", default=3)
@click.option("--jobs", default=2)
@click.option("--plot", "plot_path", type=Path)
def main(clips: tuple[Path, ...], repeats: int, jobs: int, plot_path: Path | None) -> None:
    paths = list(clips) or bundled_samples()
    real = real_bd_rates(paths, repeats, jobs)
    rows = minivvc.audit(paths, STRATEGIES.values())["strategies"]
    kept = [row["rd_gain_kept"] for row in rows]
    show_table(
        "The audit at its default QP, and the BD-rate against MMVD off, in percent",
        ["strategy", "RD gain kept", *METRICS.values()],
        [[name, f"{kept[n]:.1f}", *(f"{real[m][n]:+.2f}" for m in METRICS)] for n, name in enumerate(STRATEGIES)],
    )
    for metric in METRICS:
        correlation = -spearmanr(kept, real[metric]).statistic
        say(f"Rank correlation of RD gain kept with the bits saved ({METRICS[metric]}): {correlation:.3f}")
    if plot_path:
        plot(kept, real["luma"], plot_path)


if __name__ == "__main__":
    main()
