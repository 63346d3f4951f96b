"""Fit lines and tables to a width, without losing or cutting a figure."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from minivvc.common.errors import printable

GAP = "  "
# A word with the spaces before it. A figure keeps its unit and its interval.
_WORD = re.compile(r" *[^ ]+(?: (?:%|dB|s|MB|bytes|kbit/s|±[\d.]+)[,;.)]?(?= |$))*")


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # how many leading columns are names


Part = str | Table  # of a text: a paragraph or a table


def as_text(parts: Iterable[Part], width: int) -> Iterator[str]:
    """Yield the lines of a text. Any control characters in it are spelt out."""
    for part in parts:
        if isinstance(part, str):
            yield from wrap(printable(part), width)
        else:
            header, *rows = ([printable(cell) for cell in line] for line in (part.header, *part.rows))
            yield from wrap(printable(part.title), width)
            yield from table(header, rows, part.labels, width)


def length(text: str) -> int:
    """Return a text's width in columns of the terminal, where some letters take two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def wrap(line: str, width: int) -> list[str]:
    """Break between words, and within one only if it is wider than a line. Text after a label stays beside it."""
    label = re.match(r" *[^ ]+ {2,}| +", line)
    indent = " " * length(label[0]) if label and length(label[0]) < width // 3 else ""
    lines = [""]
    for word in _WORD.findall(line):
        if length(lines[-1] + word) > width and lines[-1].strip():
            lines.append(indent)
            word = word.lstrip()
        for letter in word:
            if length(lines[-1] + letter) > width:
                lines.append(indent)
            lines[-1] += letter
    return lines


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int, width: int) -> list[str]:
    """Lay out a table, whose first `labels` columns are names. If need be, cells wrap, and the table goes on below."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(length, column)) for column in columns]

    def span(chosen: Sequence[int]) -> int:
        return sum(widths[n] + len(GAP) for n in chosen) - len(GAP)

    names, figures = list(range(len(columns)))[:labels], range(labels, len(columns))
    if span(range(len(columns))) > width:
        for n in figures:
            heading, *cells = columns[n]
            widths[n] = min(max(map(length, [" ", *map(str.strip, _WORD.findall(heading)), *cells])), width // 2)
        room = width - max((widths[n] + len(GAP) for n in figures), default=0)
        while names and span(names) > room and widths[widest := max(names, key=widths.__getitem__)] > 2:
            widths[widest] -= 1

    panels = [names]
    for n in figures:
        if span([*panels[-1], n]) > width and panels[-1] != names:
            panels.append(names)
        panels[-1] = [*panels[-1], n]

    lines = []
    for panel in panels:
        for row in (header, ["-" * each for each in widths], *rows):
            for parts in zip_longest(*(wrap(row[n], widths[n]) for n in panel), fillvalue=""):
                cells = [_pad(part, widths[n], n < labels) for n, part in zip(panel, parts, strict=True)]
                lines.append(GAP.join(cells).rstrip())
        lines.append("")
    return lines


def _pad(text: str, width: int, is_name: bool) -> str:
    gap = " " * (width - length(text))
    return text + gap if is_name else gap + text
