"""`minivvc report`."""

import textwrap
from pathlib import Path
from typing import Any

import click

from minivvc.cli.terminal import say, show_table
from minivvc.study import library
from minivvc.study.report.summary import grouped
from minivvc.study.report.tables import LEGEND, caveats, headline_tables, tables
from minivvc.study.report.verdicts import verdicts


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
def report(folder: Path) -> None:
    """Rebuild a bench's tables, plots and report.

    DIR is the bench's folder, or its results.json. Nothing is encoded again.

    \b
    Example:
      minivvc report results
    """
    show_results(library.report(folder), folder if folder.is_dir() else folder.parent)


def show_results(results: dict[str, Any], folder: Path) -> None:
    for preset in grouped(results["summary"], "preset"):
        headline = headline_tables(results, preset)
        details = tables(results, preset)[len(headline) :]
        for table in [*reversed(details), *headline, *verdicts(results, preset)]:  # what matters most stays on screen
            show_table(*table)
    for line in [*textwrap.wrap(LEGEND, 80), *caveats(results), f"Report: {folder / 'report.html'}"]:
        say(line)
