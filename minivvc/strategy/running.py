"""A strategy that is ready to run, plain or compiled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from minivvc.common.errors import StrategyError
from minivvc.dsp.search.stage import Stage
from minivvc.jit.plugins.marks import plugin_at_work
from minivvc.strategy.failures import failure
from minivvc.strategy.search import MmvdSearch

Search = Callable[[MmvdSearch], object]


@dataclass(frozen=True)
class Strategy:
    name: str  # as the user gave it, with options
    search: Search | None  # as plain Python; None switches MMVD off
    source: Path | None = None  # the file that defines it
    compiled: Any = None  # a `partial` of a `Declared` with its options, if it is to run compiled
    is_shipped: bool = False  # with minivvc, and so known to mind no other process

    @cached_property
    def values(self) -> tuple[Any, ...] | None:
        """Return the options as its machine code takes them, or None if it has none."""
        return self.compiled.func.values_of(self.compiled.keywords) if self.compiled else None

    @property
    def is_interpreted(self) -> bool:
        return self.search is not None and self.values is None

    def run(self, stage: Stage) -> float:
        """Search the stage's block, and return the seconds that took by the wall clock. An error says where it was."""
        try:
            search = self._search
            started = perf_counter()
            returned = search(stage, self.values)
            seconds = perf_counter() - started
            if returned is not None and _is_candidates(returned) and not stage.evaluations:
                raise TypeError(
                    f"it returned a {type(returned).__name__} and evaluated nothing; what a strategy returns is "
                    "ignored, so call block.evaluate(base, step, direction) for each candidate"
                )
        except (Exception, SystemExit) as error:
            raise self._failure(stage, error) from error
        return seconds

    @cached_property
    def _search(self) -> Callable[[Stage, Any], object]:
        """Return what `run` calls. Machine code that can start no thread is spared the clock that would count them."""
        if self.values is None:
            return partial(_watched, lambda stage, _: self.search(MmvdSearch(stage)))  # type: ignore[misc]
        from minivvc.jit.plugins.versions import may_start_threads

        whole = self.compiled.func.whole
        code: Callable[[Stage, Any], object] = whole.dispatcher().machine_code(Stage, self.values)
        return partial(_watched, code) if may_start_threads(whole.py_func) else code

    def _failure(self, stage: Stage, error: BaseException) -> StrategyError:
        x, y, width, height = stage.block
        place = f"picture {stage.picture_number}, {width}x{height} block at ({x}, {y})"

        def run_plain() -> None:
            stage.restart()
            self.search(MmvdSearch(stage))  # type: ignore[misc]

        heading = f"strategy {self.name} failed in {place}"
        return failure(heading, error, None if self.is_interpreted else run_plain, has_one_base=stage.bases == 1)


def _watched(search: Callable[[Stage, Any], object], stage: Stage, values: Any) -> object:
    """Run a plugin's code, so that its threads' time counts, and whatever it compiles is checked."""
    from minivvc.jit.clock import strategy_clock

    with strategy_clock, plugin_at_work:
        return search(stage, values)


def _is_candidates(returned: object) -> bool:
    if isinstance(returned, np.ndarray):
        return returned.size > 1
    return isinstance(returned, Iterator) or (isinstance(returned, list | tuple | set) and len(returned) > 0)
