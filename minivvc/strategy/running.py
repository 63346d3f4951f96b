"""A strategy that is ready to run, plain or compiled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from minivvc.common.errors import StrategyError
from minivvc.dsp.search.stage import Stage
from minivvc.jit.objects import address_of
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

    def bound_to(self, stage: Stage) -> Callable[[], object]:
        """Return what searches the stage's block. The caller turns any exception from that into a `failure`.

        If the strategy is compiled, can start no thread and returns no candidates, this is its bare machine code.
        """
        if self.values is None:
            return partial(_watched, stage, lambda: self.search(MmvdSearch(stage)))  # type: ignore[misc]
        code, is_bare = self._machine_code
        search = partial(code, address_of(stage), self.values)
        return search if is_bare else partial(_watched, stage, search)

    @cached_property
    def _machine_code(self) -> tuple[Any, bool]:
        from minivvc.jit.plugins.compiler import returns_a_number
        from minivvc.jit.plugins.versions import may_start_threads

        whole = self.compiled.func.whole
        try:
            code = whole.dispatcher().machine_code(Stage, self.values)
        except Exception as error:
            raise failure(f"strategy {self.name} failed", error, lambda: None) from error
        return code.entry_point, returns_a_number(code) and not may_start_threads(whole.py_func)

    def run(self, stage: Stage) -> None:
        """Search the stage's block, outside an encode's own search."""
        search = self.bound_to(stage)
        try:
            search()
        except (Exception, SystemExit) as error:
            raise self.failure(stage, error) from error

    def failure(self, stage: Stage, error: BaseException) -> StrategyError:
        """Explain an exception from a search of the stage's block."""
        x, y, width, height = stage.block
        heading = f"strategy {self.name} failed in picture {stage.picture_number}, {width}x{height} block at ({x}, {y})"

        def run_plain() -> None:
            stage.restart()
            self.search(MmvdSearch(stage))  # type: ignore[misc]

        return failure(heading, error, None if self.is_interpreted else run_plain, has_one_base=stage.bases == 1)


def _watched(stage: Stage, search: Callable[[], object]) -> None:
    """Run a plugin's code, so that its threads' time counts, and whatever it compiles is checked."""
    from minivvc.jit.clock import strategy_clock

    with strategy_clock, plugin_at_work:
        returned = search()
    if returned is not None and _is_candidates(returned) and not stage.evaluations:
        raise TypeError(
            f"it returned a {type(returned).__name__} and evaluated nothing; what a strategy returns is "
            "ignored, so call block.evaluate(base, step, direction) for each candidate"
        )


def _is_candidates(returned: object) -> bool:
    if isinstance(returned, np.ndarray):
        return returned.size > 1
    return isinstance(returned, Iterator) or (isinstance(returned, list | tuple | set) and len(returned) > 0)
