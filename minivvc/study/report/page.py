"""A report as HTML, for the page and for a notebook. Every name is escaped."""

import base64
from collections.abc import Callable
from html import escape

from minivvc.common.layout import Table
from minivvc.study.report import notes
from minivvc.study.report.answer import answer
from minivvc.study.report.summary import by_preset
from minivvc.study.report.tables import Results, ablation, details, main_table
from minivvc.study.report.verdicts import all_differences, verdicts

GLOSSARY = [
    "A BD-rate is the percent more bits that a test needs than the anchor for the same quality. Negative is better.",
    "Luma, U and V are by the PSNR of one plane, and 6:1:1 is by the PSNR of all three with those weights.",
    "Extra time is CPU time beyond the anchor's. The MMVD stage is the time inside the strategy, over the anchor's.",
    "The search ratio is a strategy's evaluations over those of full.",
    "Eta is the extra time for each percent of bits saved, by the mean BD-rate of 6:1:1 and of any SSIM and VMAF. "
    "Lower is better. It does not exist if nothing is saved, and is unbounded if the saving could be zero.",
]


def body(results: Results, images_of: Callable[[str], dict[str, str]]) -> str:
    """Lead with the answer, the plot and one table, and fold the rest away. `images_of` draws a preset's plots."""
    parts = [f"<p class=failed>{escape(line)}</p>" for line in notes.failures(results)]
    for preset in by_preset(results["points"]):
        images, main = images_of(preset), main_table(results, preset)
        parts += [f"<p class=answer>{escape(' '.join(answer(results, preset)))}</p>", images.pop("tradeoff")]
        parts += [table(main) if main.rows else "", aside(notes.conditions(results, preset))]
        pairs = [*verdicts(results, preset), *all_differences(results, preset)]
        parts.append(_folded("Which differences are real", [*map(table, pairs)]))
        parts.append(_folded("More figures", [*map(table, [*ablation(results, preset), *details(results, preset)])]))
        parts.append(_folded("More plots", [f"<div class=scroll>{image}</div>" for image in images.values()]))
    caveats = notes.caveats(results)
    for title, lines in (
        (f"{notes.counted(len(caveats), 'note')} on these figures", caveats),
        ("What the figures mean", GLOSSARY),
        ("Where the points came from", notes.origins(results)),
    ):
        parts.append(_folded(title, [f"<p>{escape(line)}</p>" for line in lines]))
    return "\n".join(parts)


def table(shown: Table) -> str:
    """Each cell carries its heading, which a narrow window shows beside it."""

    def line(cells: list[str], tag: str) -> str:
        marks = [
            " class=name" * (n < shown.labels) + f' data-heading="{escape(shown.header[n])}"' * (n > 0)
            for n in range(len(cells))
        ]
        return "".join(f"<{tag}{mark}>{escape(cell)}</{tag}>" for mark, cell in zip(marks, cells, strict=True))

    rows = "\n".join(f"<tr>{line(row, 'td')}</tr>" for row in shown.rows)
    header = f"<thead><tr>{line(shown.header, 'th')}</tr></thead>"
    return f"<h2>{escape(shown.title)}</h2><div class=scroll><table>{header}\n{rows}</table></div>"


def aside(text: str) -> str:
    return f"<p class=quiet>{escape(text)}</p>"


def image(caption: str, data: bytes, kind: str) -> str:
    return f'<img alt="{escape(caption)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _folded(title: str, parts: list[str]) -> str:
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>" if parts else ""
