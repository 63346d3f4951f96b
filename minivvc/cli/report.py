"""`minivvc report`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from minivvc.cli.terminal import say, show
from minivvc.run.flags import Command
from minivvc.study import library
from minivvc.study.report.answer import in_brief
from minivvc.study.report.results import TIME_PRICE


def time_price(default: float | None) -> Callable[[Command], Command]:
    usual = f"{TIME_PRICE:g}" if default else f"one bench's own, or {TIME_PRICE:g}"
    text = f"The percent of bits that a doubling of CPU time is worth.  [default: {usual}]"
    return click.option("--time-price", type=float, default=default, metavar="P", help=text)


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", type=Path, metavar="DIR", help="The folder to write to. One bench defaults to its own.")
@click.option("--anchor", metavar="NAME", help="The test to measure against.  [default: the benches' own, or off]")
@time_price(None)
def report(sources: tuple[Path, ...], output: Path | None, **given: Any) -> None:
    """Make one report from the points of benches and CSV files.

    A SOURCE is a bench's folder, its results.json, or a CSV file with the columns strategy, clip, qp, kbps and psnr_y,
    and optionally psnr_u, psnr_v, class and cpu_seconds. Nothing is encoded again.

    \b
    Example:
      minivvc report monday tuesday vvenc.csv -o joined
    """
    results = library.report(sources, output, **given)
    show_results(results, output or (sources[0] if sources[0].is_dir() else sources[0].parent))


def show_results(results: dict[str, Any], folder: Path) -> None:
    show(in_brief(results))
    say(f"The plots and all other figures are in {folder / 'report.html'}")
