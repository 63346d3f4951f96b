"""A report as HTML, for the page and for a notebook. Every name is escaped."""

import base64
from collections.abc import Callable, Sequence
from html import escape
from urllib.parse import quote

from minivvc.common.layout import Table
from minivvc.study.report import notes
from minivvc.study.report.answer import about_score, sentences
from minivvc.study.report.results import Results, Row, counted
from minivvc.study.report.tables import details, main_tables

_BARS = "Bars are 95 % intervals over the clips, and a ring marks a winner."
CAPTIONS = {
    "tradeoff": f"BD-rate against time. Lower and further left is better. {_BARS} A test below the dashed line is "
    "worth its time. Solid lines join the values of a sweep.",
    "ranking": f"BD-rate, from the best test to the worst. Lower is better. {_BARS}",
    "curves": "The rate-distortion curves of the first repeat, on up to 48 clips. Beside each, in detail, is the "
    "percent more bits than the anchor needs for the same PSNR.",
    "steps": "The steps of the MMVD candidates that each test tried, and of those in its streams.",
    "audit": "RD gain kept against time. Higher and further left is better.",
}


def body(results: Results, figures_of: Callable[[Row], list[str]], files: Sequence[str] = ()) -> str:
    """Lead with the answer, its table and its plot, and fold the rest away. `figures_of` draws an answer's plots."""
    from minivvc.study.report.plots import stand_ins

    parts = [f"<p class=failed>{escape(line)}</p>" for line in notes.failures(results)]
    anchor = f"The anchor, against which all tests are measured, is {results['anchor']}"
    is_ours = results["anchor"] == "off" and any("mmvd" in point for point in results["points"])
    anchor += ": minivvc with MMVD switched off." if is_ours else "."
    for answer in results["answers"]:
        (first, *rest), figures = sentences(results, answer), figures_of(answer)
        parts.append(f"<p class=answer><strong>{escape(first)}</strong> {escape(' '.join(rest))}</p>")
        parts += [*map(table, main_tables(results, answer)), aside(" ".join([anchor, *about_score(results, answer)]))]
        parts += [figures.pop(0)] if answer["ranking"] and figures else []
        parts.append(aside(notes.conditions(results, answer["preset"])))
        parts += [_folded("More figures", [*map(table, details(results, answer))]), _folded("More plots", figures)]
    parts += [aside(f"In the plots, {short} stands for {name}.") for name, short in stand_ins(results).items()]
    caveats = notes.caveats(results)
    parts.append(_folded(f"{counted(len(caveats), 'note')} on these figures", [*map(aside, caveats)]))
    parts.append(_folded("Where the points came from", [*map(aside, notes.origins(results))]))
    return "\n".join([*parts, f"<p>For a paper or a spreadsheet: {_links(files)}</p>"] if files else parts)


def table(shown: Table) -> str:
    """Each cell carries its heading, which a narrow window shows beside it."""

    def line(cells: list[str], tag: str) -> str:
        kinds = ["name" if n < shown.labels else "figure" for n in range(len(cells))]
        items = zip(kinds, map(escape, shown.header), map(escape, cells), strict=True)
        text = "".join(f'<{tag} class={kind} data-heading="{heading}">{cell}</{tag}>' for kind, heading, cell in items)
        return f"<tr class=winner>{text}</tr>" if " (winner)" in cells[0] else f"<tr>{text}</tr>"

    rows = "\n".join(line(row, "td") for row in shown.rows)
    header = f"<thead>{line(shown.header, 'th')}</thead>"
    return f"<h2>{escape(shown.title)}</h2><div class=scroll><table>{header}\n{rows}</table></div>"


def aside(text: str) -> str:
    return f"<p class=quiet>{escape(text)}</p>"


def figure(name: str, data: bytes, kind: str, files: Sequence[str] = ()) -> str:
    image = f'<img alt="{name}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'
    return f"<figure>{image}<figcaption class=quiet>{CAPTIONS[name]} {_links(files)}</figcaption></figure>"


def _links(files: Sequence[str]) -> str:
    return ", ".join(f'<a href="{quote(file)}">{escape(file)}</a>' for file in files)


def _folded(title: str, parts: list[str]) -> str:
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>" if parts else ""
