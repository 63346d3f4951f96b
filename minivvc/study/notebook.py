"""In a notebook: results that show themselves as tables and a plot, and a progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from minivvc.common.layout import Part, as_text
from minivvc.study.audit import tables as audit_tables
from minivvc.study.report import page
from minivvc.study.report.answer import in_brief

Progress = Callable[[int, int | None], None]

TEXT_WIDTH = 120
SECONDS_BETWEEN_UPDATES = 0.2
_STYLE = """<style>
.minivvc h2 { font-size: 1em; font-weight: bold; margin: 1em 0 0.3em }
.minivvc table { margin-left: 0 }
.minivvc .name { text-align: left }
.minivvc .quiet { font-size: 0.85em; opacity: 0.75 }
.minivvc img { width: 36em; max-width: 100% }
</style>"""


class _Shown(dict[str, Any]):
    """What the JSON file holds. IPython calls the two methods that show it."""

    def _parts(self) -> list[Part]:
        raise NotImplementedError

    def _html(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return f'{_STYLE}<div class="minivvc tex2jax_ignore mathjax_ignore">{self._html()}</div>'  # a $ is no formula

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text("\n".join(as_text(self._parts(), TEXT_WIDTH)))


class AuditResult(_Shown):
    def _parts(self) -> list[Part]:
        return [*audit_tables.tables(self), *audit_tables.notes(self)]

    def _html(self) -> str:
        from minivvc.study.report import plots

        with plots.plot_style():
            image = page.image("Gain against time", plots.render(plots.gain_against_time(self), "png"), "png")
        return "".join([*map(page.table, audit_tables.tables(self)), image, *map(page.aside, audit_tables.notes(self))])


class BenchResults(_Shown):
    def _parts(self) -> list[Part]:
        return in_brief(self)

    def _html(self) -> str:
        from minivvc.study.report import plots

        def images(preset: str) -> dict[str, str]:
            with plots.plot_style():
                return {
                    "tradeoff": page.image(
                        "BD-rate against time", plots.render(plots.tradeoff(self, preset), "png"), "png"
                    )
                }

        return page.body(self, images)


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
