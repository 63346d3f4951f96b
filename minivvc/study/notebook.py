"""In a notebook: results that show themselves as tables and a plot, and a progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from minivvc.common.layout import as_text
from minivvc.study.audit.tables import notes, tables
from minivvc.study.report import page
from minivvc.study.report.answer import in_brief

Progress = Callable[[int, int | None], None]

TEXT_WIDTH = 120
SECONDS_BETWEEN_UPDATES = 0.2
_FRAME = """<style>
.minivvc h2 { font-size: 1em; font-weight: bold; margin: 1em 0 0.3em }
.minivvc table { margin-left: 0 }
.minivvc .name { text-align: left }
.minivvc .quiet { font-size: 0.85em; opacity: 0.75 }
.minivvc .winner { font-weight: bold }
.minivvc img { width: 36em; max-width: 100% }
</style><div class="minivvc tex2jax_ignore mathjax_ignore">BODY</div>"""  # in which a $ starts no formula


class AuditResult(dict[str, Any]):
    """What the audit's JSON file holds. IPython calls the two methods that show it."""

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text("\n".join(as_text([*tables(self), *notes(self)], TEXT_WIDTH)))

    def _repr_html_(self) -> str:
        from minivvc.study.report import plots

        with plots.plot_style():
            figure = page.figure("audit", plots.render(plots.gain_against_time(self), "png"), "png")
        return _FRAME.replace("BODY", "".join([*map(page.table, tables(self)), figure, *map(page.aside, notes(self))]))


class BenchResults(dict[str, Any]):
    """What results.json holds, shown in the same ways."""

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text("\n".join(as_text(in_brief(self), TEXT_WIDTH)))

    def _repr_html_(self) -> str:
        from minivvc.study.report import plots

        def first_figure(answer: dict[str, Any]) -> list[str]:
            name, figure = next(plots.figures(self, answer))
            return [page.figure(name, plots.render(figure, "png"), "png")]

        with plots.plot_style():
            return _FRAME.replace("BODY", page.body(self, first_figure))


@contextmanager
def progress_of(given: Progress | None, unit: str) -> Iterator[Progress]:
    """Yield the caller's own progress function, or else one that shows a bar if this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if given or not hasattr(shell, "kernel"):
        yield given or (lambda *_: None)
        return
    display = sys.modules["IPython"].display.display
    bar = display({"text/plain": "starting", "text/html": "<progress></progress>"}, raw=True, display_id=True)
    shown_at = 0.0

    def show(done: int, total: int | None) -> None:
        nonlocal shown_at
        if done == total or time.monotonic() > shown_at + SECONDS_BETWEEN_UPDATES:
            shown_at, text = time.monotonic(), f"{done} of {total or '?'} {unit}"
            values = f' value="{done}" max="{total}"' if total else ""
            bar.update({"text/plain": text, "text/html": f"<progress{values}></progress> {text}"}, raw=True)

    yield show
