"""Writing to the terminal: results on standard output, progress and notices on standard error.

Names come from users, so nothing printed here is read as markup or as control codes.
"""

import logging
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from minivvc.common.layout import Part, Table, as_text, wrap
from minivvc.jit.caching import first_run

NO_LIMIT = 100_000  # columns


def _width() -> int:
    """Return COLUMNS if that is set, or else the window's width. A file or a pipe has no limit."""
    return shutil.get_terminal_size((NO_LIMIT, 0)).columns


def say(line: str = "") -> None:
    text, encoding = "\n".join(wrap(line, _width())), sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def tell(line: str) -> None:
    """Write to standard error. In a log, a message stays on one line, so that grep finds all of it."""
    width = _width() if sys.stderr.isatty() else NO_LIMIT
    print("\n".join(wrap(line, width)), file=sys.stderr)


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"note: {record.getMessage()}")


def show(parts: Iterable[Part]) -> None:
    """Show sentences and tables so that they fit the window, with no figure cut short."""
    for line in as_text(parts, _width()):
        say(line)


def show_table(title: str, header: list[str], rows: list[list[str]], labels: int = 1) -> None:
    show([Table(title, header, rows, labels)])


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yield a function of (done, total). The bar shows only on a terminal, and first follows any compiling."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "{task.description}",
        progress.TimeElapsedColumn(),
        "elapsed,",
        progress.TimeRemainingColumn(),
        "left",
    )
    bar = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, speed_estimate_period=3600
    )
    task = bar.add_task(unit, total=None)

    def update(done: int, total: int | None, of: str = unit) -> None:
        if of != bar.tasks[0].description:
            bar.reset(task, description=of)
        bar.start()  # no sooner, since workers cannot be forked once its thread runs
        bar.update(task, completed=done, total=total)

    try:
        with first_run.watched_by(partial(update, of="kernels")):
            yield update
    finally:
        bar.stop()
