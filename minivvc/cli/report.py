"""`minivvc report`."""

import textwrap
from pathlib import Path
from typing import Any

import click

from minivvc.cli.terminal import say, show_table


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
def report(folder: Path) -> None:
    """Rebuild a bench's tables, plots and report.

    DIR is the bench's folder, or its results.json. Nothing is encoded again.

    \b
    Example:
      minivvc report results
    """
    from minivvc.study.report.folder import read_results, write_report

    results = read_results(folder)
    folder = folder if folder.is_dir() else folder.parent
    write_report(results, folder)
    show_results(results, folder)


def show_results(results: dict[str, Any], folder: Path) -> None:
    from minivvc.study.report.summary import grouped
    from minivvc.study.report.tables import LEGEND, caveats, tables, verdicts

    for preset in grouped(results["summary"], "preset"):
        for table in [*reversed(tables(results, preset)), *verdicts(results, preset)]:  # the average near the end
            show_table(*table)
    for line in [*textwrap.wrap(LEGEND, 80), *caveats(results), f"Report: {folder / 'report.html'}"]:
        say(line)
