"""A bench's summary as LaTeX. It needs no package, and compiles alone or inside a paper."""

import re

from minivvc.common.errors import printable
from minivvc.common.layout import Table
from minivvc.study.report.tables import AVERAGE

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
# Only inside a document is \@nodocument equal to \relax.
_START = r"""% Compile this file as it is, or \input it in a paper.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\minivvcend{}
\else
  \documentclass{article}
  \setlength{\textwidth}{20cm}\setlength{\oddsidemargin}{-1.8cm}
  \def\minivvcend{\end{document}}
  \begin{document}
\fi"""


def escape(text: str) -> str:
    """Escape text for LaTeX. What is not ASCII is spelt out, since pdfLaTeX stops at most of Unicode."""

    def escaped(letter: str) -> str:
        if letter in _WORDS:
            return _WORDS[letter]
        if letter in "#$%&_{}":
            return f"\\{letter}"
        return letter if letter.isascii() else escape(ascii(letter)[1:-1])

    return re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(map(escaped, printable(text))))  # two of these make a ligature


def document(tables: list[Table]) -> bytes:
    return "\n".join([_START, *map(_table, tables), r"\minivvcend", ""]).encode()


def _table(table: Table) -> str:
    def line(cells: list[str]) -> str:
        names = [f"{{{escape(cell)}}}" for cell in cells[: table.labels]]  # or a [ or * would belong to the \\ above
        figures = [escape(cell).replace("-", "$-$") for cell in cells[table.labels :]]
        return "    " + " & ".join(names + figures) + r" \\"

    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    return "\n".join(
        [
            r"\begin{table*}",
            r"  \centering\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"  \caption{{{escape(table.title)}}}",
            rf"  \begin{{tabular}}{{{columns}}}",
            r"    \hline",
            line(table.header),
            r"    \hline",
            *(line(row) + r" \hline" * (row[table.labels - 1] == AVERAGE) for row in table.rows),
            r"  \end{tabular}",
            r"\end{table*}",
        ]
    )
