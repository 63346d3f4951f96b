"""Paragraphs and tables as lines of plain text, which fit a width without losing or cutting a figure."""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from minivvc.common.errors import printable

GAP = 2  # between columns


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # how many leading columns are names


Part = str | Table  # of a text: a paragraph or a table


def as_text(parts: Iterable[Part], width: int) -> Iterator[str]:
    """Yield the lines of a text. Any control characters in it are spelt out."""
    for part in parts:
        yield from wrap(part if isinstance(part, str) else part.title, width)
        if isinstance(part, Table):
            yield from _lines_of(part, width)


def wrap(line: str, width: int) -> list[str]:
    """Break a line between words. Text that follows a short label stays beside it."""
    label = re.match(r" *[^ ]+ {2,}| +", line)
    indent = " " * len(label[0]) if label and len(label[0]) < width // 3 else ""
    return textwrap.wrap(printable(line), width, subsequent_indent=indent, break_on_hyphens=False) or [""]


def _lines_of(table: Table, width: int) -> list[str]:
    """Lay out a table. Names and headings may wrap, and the figures that do not fit go on in another table below."""
    from rich.box import SIMPLE_HEAD
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as Grid

    columns = [[printable(cell) for cell in column] for column in zip(table.header, *table.rows, strict=True)]
    widths = [max(map(cell_len, [" ", *heading.split(), *cells])) for heading, *cells in columns]  # the least
    names = list(range(table.labels))
    panels = [names]
    for n in range(table.labels, len(columns)):
        room = width - min(sum(widths[each] + GAP for each in names), width // 3)
        if panels[-1] != names and sum(widths[each] + GAP for each in [*panels[-1][table.labels :], n]) > room:
            panels.append(names)
        panels[-1] = [*panels[-1], n]

    text = io.StringIO()
    out = Console(file=text, width=width, markup=False, emoji=False, color_system=None, force_jupyter=False)
    is_wide = sum(max(map(cell_len, column)) + GAP for column in columns) - GAP > width
    for panel in panels:
        grid = Grid(box=SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for n in panel:
            if n in names:
                grid.add_column(columns[n][0], overflow="fold")
            else:
                grid.add_column(columns[n][0], justify="right", width=widths[n] if is_wide else None)
        for row in list(zip(*(columns[n] for n in panel), strict=True))[1:]:
            grid.add_row(*row)
        out.print(grid, "", sep="\n")
    return [line.rstrip().replace("─", "-") for line in text.getvalue().splitlines()]
