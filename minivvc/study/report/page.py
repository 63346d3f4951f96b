"""Tables, notes and plots as HTML, for the report and for a notebook. Every name is escaped."""

import base64
from html import escape

from minivvc.study.report.tables import Table


def table(shown: Table) -> str:
    def line(cells: list[str], tag: str) -> str:
        marks = [" class=name" if column < shown.labels else "" for column in range(len(cells))]
        return "".join(f"<{tag}{mark}>{escape(cell)}</{tag}>" for mark, cell in zip(marks, cells, strict=True))

    rows = "\n".join(f"<tr>{line(row, 'td')}</tr>" for row in shown.rows)
    header = f"<tr>{line(shown.header, 'th')}</tr>"
    return f"<h2>{escape(shown.title)}</h2><div class=scroll><table>{header}\n{rows}</table></div>"


def listing(title: str, lines: list[str]) -> str:
    return f"<h2>{escape(title)}</h2><ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" if lines else ""


def aside(text: str) -> str:
    return f"<p class=quiet>{escape(text)}</p>"


def folded(title: str, parts: list[str]) -> str:
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>" if parts else ""


def image(caption: str, data: bytes, kind: str) -> str:
    return f'<img alt="{escape(caption)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'
