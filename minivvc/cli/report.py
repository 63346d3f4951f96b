"""`minivvc report`."""

from pathlib import Path
from typing import Any

import click

from minivvc.cli.terminal import say, show
from minivvc.study import library
from minivvc.study.report.answer import in_brief


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", type=Path, metavar="DIR", help="The folder to write to. One bench defaults to its own.")
@click.option("--anchor", metavar="NAME", help="The test to measure against.  [default: the first bench's, or off]")
def report(sources: tuple[Path, ...], output: Path | None, anchor: str | None) -> None:
    """Make one report from the points of benches and CSV files.

    A SOURCE is a bench's folder, its results.json, or a CSV file with the columns strategy, clip, qp, kbps, psnr_y,
    psnr_u and psnr_v, and optionally class and cpu_seconds. Nothing is encoded again.

    \b
    Example:
      minivvc report monday tuesday vvenc.csv -o joined
    """
    results = library.report(sources, output, anchor=anchor)
    show_results(results, output or (sources[0] if sources[0].is_dir() else sources[0].parent))


def show_results(results: dict[str, Any], folder: Path) -> None:
    show(in_brief(results))
    say(f"The plots and all other figures are in {folder / 'report.html'}")
