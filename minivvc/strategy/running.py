"""A strategy that is ready to run, plain or compiled, and what is said when it fails."""

import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from minivvc.common.errors import StrategyError, is_notebook_cell
from minivvc.common.paths import PACKAGE
from minivvc.dsp.search.stage import Stage
from minivvc.jit.explaining import CompileError
from minivvc.jit.plugins.deferred import Deferred, Mode, set_mode
from minivvc.strategy.comparing import DifferenceError
from minivvc.strategy.search import MmvdSearch

Search = Callable[[MmvdSearch], object]
Entry = tuple[Deferred, tuple[Any, ...]]  # machine code, and its last argument: the options' values

_active: "Strategy | None" = None


@dataclass(frozen=True)
class Strategy:
    name: str  # as the user gave it, with options
    search: Search | None  # as plain Python; None switches MMVD off
    source: Path | None = None  # the file that defines it
    compiled: partial[Any] | None = None  # a `Declared` with its options, if it is to run compiled
    is_shipped: bool = False  # with minivvc, and so known to mind no other process
    checked: bool = False  # whether its compiled code is checked, and compared with its source, which takes time

    @cached_property
    def entry(self) -> Entry | None:
        return self.compiled.func.entry(self.compiled.keywords) if self.compiled else None  # type: ignore[attr-defined]

    @property
    def is_interpreted(self) -> bool:
        return self.search is not None and self.entry is None

    def activate(self) -> None:
        """Set the process up for this strategy, until another one runs."""
        global _active
        _active = self
        set_mode(Mode.CHECKED if self.checked else Mode.FAST)

    def run(self, stage: Stage) -> float:
        """Search the stage's block, and return the seconds that took by the wall clock. An error says where it was."""
        if _active is not self:
            self.activate()
        try:
            if self.entry and not self.checked:  # these lookups are the encoder's, and take as long as the call itself
                machine_code, values = self.entry[0].__call__, self.entry[1]
                started = perf_counter()
                returned = machine_code(stage, values)
            else:
                started = perf_counter()
                returned = (self.compiled or self.search)(MmvdSearch(stage))  # type: ignore[misc]
            seconds = perf_counter() - started
            if returned is not None and _is_candidates(returned) and not stage.evaluations:
                raise TypeError(
                    f"it returned a {type(returned).__name__} and evaluated nothing; what a strategy returns is "
                    "ignored, so call block.evaluate(base, step, direction) for each candidate"
                )
        except (Exception, SystemExit) as error:
            raise self._failure(stage, error) from error
        return seconds

    def _failure(self, stage: Stage, error: BaseException) -> StrategyError:
        if self.entry and self.search and isinstance(error, ValueError):
            try:  # machine code knows neither the line nor the wrong value, but the same source in Python does
                stage.restart()
                self.search(MmvdSearch(stage))
            except ValueError as again:
                error, again.__suppress_context__ = again, True
        reason, details = describe(error), own_traceback(error)
        if "read-only" in reason:
            reason += " (the block's arrays are read-only; work on a copy)"
        elif isinstance(error, CompileError):
            remedy = "add ,compiled=false to its name" if self.source else "take compiled=True off its decorator"
            reason += "; keep to numbers, tuples and arrays" + f", or {remedy}" * bool(self.entry)
        x, y, width, height = stage.block
        place = f"picture {stage.picture_number}, {width}x{height} block at ({x}, {y})"
        return StrategyError(f"strategy {self.name} failed in {place}: {reason}", details)


def describe(error: BaseException) -> str:
    """Return an exception in one line."""
    if isinstance(error, CompileError | DifferenceError):
        return str(error)
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return f"{type(error).__name__}: {' '.join(lines[:2])}" if lines else type(error).__name__


def own_traceback(error: BaseException) -> str:
    """Return the traceback without the encoder's frames."""
    if isinstance(error, CompileError | DifferenceError):
        return ""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not Path(frame.filename).is_relative_to(PACKAGE)]
    for frame in report.stack:
        if is_notebook_cell(frame.filename):
            frame.filename = "<cell>"
    return "".join(report.format())


def _is_candidates(returned: object) -> bool:
    if isinstance(returned, np.ndarray):
        return returned.size > 1
    return isinstance(returned, Iterator) or (isinstance(returned, list | tuple | set) and len(returned) > 0)
