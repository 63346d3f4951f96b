"""A bench's summary as LaTeX. It needs no package, and compiles alone or inside a paper."""

import re
import unicodedata
from itertools import pairwise

from minivvc.common.errors import printable
from minivvc.common.layout import Table
from minivvc.study.report.tables import OF_CLIPS

_WORDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "±": r"$\pm$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
MOST_ROWS = 30  # in one table, which cannot go on to the next page
LONGEST_NAME = 25  # letters; a column with a longer one wraps
# Only inside a document is \@nodocument equal to \relax.
_START = r"""% Compile this file as it is, or \input it in a paper.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\minivvcend{}
\else
  \documentclass{article}
  \setlength{\textwidth}{20cm}\setlength{\oddsidemargin}{-2cm}
  \def\minivvcend{\end{document}}
  \begin{document}
\fi"""


def escape(text: str) -> str:
    """Escape text for LaTeX. What is not Latin is spelt out, since pdfLaTeX stops at most of Unicode."""

    def escaped(letter: str) -> str:
        if letter in _WORDS:
            return _WORDS[letter]
        if letter in "#$%&_{}":
            return f"\\{letter}"
        base, *accents = list(unicodedata.normalize("NFD", letter))
        if base.isascii() and base.isalpha() and "".join(accents) in _ACCENTS:
            return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
        return letter if letter.isascii() else escape(ascii(letter)[1:-1])

    return re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(map(escaped, printable(text))))  # two of these make a ligature


def document(tables: list[Table]) -> bytes:
    parts = [_table(table, start) for table in tables for start in range(0, len(table.rows), MOST_ROWS)]
    return "\n".join([_START, *parts, r"\minivvcend", ""]).encode()


def _table(table: Table, start: int) -> str:
    def line(cells: list[str]) -> str:
        pieces = (re.findall(rf"[^,:/]{{0,{LONGEST_NAME}}}.?", cell, re.DOTALL)[:-1] for cell in cells[: table.labels])
        names = ["{" + r"\allowbreak{}".join(map(escape, name)) + "}" for name in pieces]  # or \\ would take a [ or *
        figures = [escape(cell).replace("-", "$-$") for cell in cells[table.labels :]]
        end = r" \\ \hline" if cells is table.header or cells is rows[-1] or OF_CLIPS in cells else r" \\"
        return "    " + " & ".join(names + figures) + end

    rows = table.rows[start : start + MOST_ROWS]
    rows[1:] = [["", *row[1:]] if row[0] == above[0] else row for above, row in pairwise(rows)]  # a name stands once
    columns = ["p{3.8cm}" if max(len(row[n]) for row in rows) > LONGEST_NAME else "l" for n in range(table.labels)]
    lines = "\n".join(map(line, [table.header, *rows]))
    return rf"""\begin{{table*}}
  \centering\scriptsize\setlength{{\tabcolsep}}{{3pt}}
  \caption{{{"Continued" if start else escape(table.title)}}}
  \begin{{tabular}}{{{"".join(columns)}{"r" * (len(table.header) - table.labels)}}} \hline
{lines}
  \end{{tabular}}
\end{{table*}}"""
