"""In a notebook: results that show themselves as tables and a plot, and a progress bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from minivvc.common import layout
from minivvc.common.errors import printable
from minivvc.study.audit import tables as audit_tables
from minivvc.study.report import page
from minivvc.study.report.summary import grouped
from minivvc.study.report.tables import LEGEND, Table, caveats, headline_tables, short_failures
from minivvc.study.report.verdicts import verdicts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[int, int | None], None]

TEXT_WIDTH = 120
SECONDS_BETWEEN_UPDATES = 0.2
_STYLE = """<style>
.minivvc h2 { font-size: 1em; font-weight: bold; margin: 1em 0 0.3em }
.minivvc table { margin-left: 0 }
.minivvc .name { text-align: left }
.minivvc .quiet { font-size: 0.85em; opacity: 0.75 }
.minivvc img { width: 44em; max-width: 100% }
</style>"""


class _View(NamedTuple):
    failures: list[str]
    tables: list[Table]
    notes: list[str]


class _Shown(dict[str, Any]):
    """What the JSON file holds. IPython calls the two methods that show it."""

    def _view(self) -> _View:
        raise NotImplementedError

    def _figures(self) -> list["Figure"]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from minivvc.study.report import plots

        view = self._view()
        with plots.plot_style():
            images = [page.image("Gain against time", plots.render(each, "png"), "png") for each in self._figures()]
        parts = [page.listing("Failed", view.failures), *map(page.table, view.tables), *images]
        body = "".join([*parts, *map(page.aside, view.notes)])
        return f'{_STYLE}<div class="minivvc tex2jax_ignore mathjax_ignore">{body}</div>'  # a $ is no formula

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        view = self._view()
        lines = [f"failed: {line}" for line in view.failures]
        for title, header, rows, labels in view.tables:
            lines += [title, *layout.table(header, rows, labels, TEXT_WIDTH)]
        printer.text("\n".join(map(printable, [*lines, *view.notes])))


class AuditResult(_Shown):
    def _view(self) -> _View:
        return _View([], audit_tables.tables(self), audit_tables.notes(self))

    def _figures(self) -> list["Figure"]:
        from minivvc.study.report import plots

        return [plots.gain_against_time(self)]


class BenchResults(_Shown):
    def _view(self) -> _View:
        presets = grouped(self["summary"], "preset")
        found = [table for preset in presets for table in (*headline_tables(self, preset), *verdicts(self, preset))]
        return _View(short_failures(self), found, [LEGEND, *caveats(self)])

    def _figures(self) -> list["Figure"]:
        from minivvc.study.report import plots

        return [plots.tradeoff(self, preset) for preset in grouped(self["summary"], "preset")]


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
