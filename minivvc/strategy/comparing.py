"""In a checked run, a compiled strategy must do what its source does in plain Python."""

import io
import logging
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from minivvc.common.errors import StrategyError, where_is
from minivvc.dsp.search.stage import Candidate, CoarseEntry, Stage
from minivvc.jit.plugins.deferred import Mode, in_mode
from minivvc.standard.mmvd import Direction

# Its `@compiled` helpers loop over samples, which takes Python a thousand times as long. So they are compared less.
HELPERS_FIRST, HELPERS_EVERY = 4, 100

logger = logging.getLogger("minivvc")


class DifferenceError(StrategyError):
    """Compiled and plain, a strategy does different things."""


class Choices(NamedTuple):
    evaluated: list[Candidate]
    coarse_list: list[CoarseEntry]


class PlainRun(NamedTuple):
    choices: Choices
    error: Exception | None
    overflow: str | None  # where NumPy first wrapped round
    is_random: bool  # whether it drew random numbers, or seeded them


class Comparison:
    """Compares one strategy's compiled form with its source, block after block."""

    is_running = False  # while any is, the strategies that it calls are simply part of it

    def __init__(self, name: str) -> None:
        self._name = name
        self._blocks = 0
        self._can_compare = self._helpers_agree = True

    def run(self, stage: Stage, compiled: Callable[[], Any], plain: Callable[[], Any]) -> Any:
        """Return what the compiled form returns, and leave the stage as that does."""
        before = stage.snapshot()
        returned = compiled()
        if self._can_compare:
            self._blocks += 1
            self._compare(_choices(stage), lambda mode: _run_plain(stage, before, plain, mode))
        return returned

    def _compare(self, choices: Choices, run_plain: Callable[[Mode], PlainRun]) -> None:
        plain = run_plain(Mode.CHECKED)  # as with compiled=false
        if plain.choices != choices:
            if plain.is_random:
                self._can_compare = False
                logger.warning(f"{self._name} draws random numbers, so it cannot be compared with its plain Python")
            elif run_plain(Mode.PLAIN).choices != choices:  # or else only the call of a helper was the trouble
                raise DifferenceError(f"compiled and in plain Python it differs: {_describe(choices, plain)}")
        elif self._helpers_agree and (self._blocks <= HELPERS_FIRST or self._blocks % HELPERS_EVERY == 0):
            plain = run_plain(Mode.PLAIN)
            self._helpers_agree = plain.choices == choices
            if not (self._helpers_agree or plain.is_random):  # It is no error, since every encode has them compiled.
                logger.warning(f"the helpers of {self._name} differ in plain Python: {_describe(choices, plain)}")


def _choices(stage: Stage) -> Choices:
    return Choices(list(stage.evaluated()), stage.coarse_list())


def _run_plain(stage: Stage, before: bytes, plain: Callable[[], Any], helpers: Mode) -> PlainRun:
    overflows: list[str] = []

    def note_overflow(*_: object) -> None:
        frame = sys._getframe(1)
        overflows.append(where_is(frame.f_code.co_filename, frame.f_lineno))

    error = None
    noting = np.errstate(all="ignore", over="call", call=note_overflow)
    with stage.aside(), in_mode(helpers), noting, redirect_stdout(io.StringIO()), _random_numbers() as are_used:
        stage.restore(before)
        Comparison.is_running = True
        try:
            plain()
        except Exception as caught:
            error = caught
        finally:
            Comparison.is_running = False
        return PlainRun(_choices(stage), error, next(iter(overflows), None), are_used())


@contextmanager
def _random_numbers() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether Python's or NumPy's random numbers were used. Compiled code has its own."""
    pythons, numpys = random.getstate(), np.random.get_state()
    random.random()  # A strategy that seeds them might otherwise end in the very state that it found.
    np.random.random()
    before = _random_state()
    try:
        yield lambda: _random_state() != before
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)


def _random_state() -> object:
    return random.getstate(), pickle.dumps(np.random.get_state())


def _describe(choices: Choices, plain: PlainRun) -> str:
    text = "it evaluates the same candidates, but enters others in the coarse list"
    for number, (ours, theirs) in enumerate(zip_longest(choices.evaluated, plain.choices.evaluated), 1):
        if ours != theirs:
            text = f"evaluation {number} is {_name(ours)} when compiled, and {_name(theirs)} in Python"
            break
    if plain.error:
        text += f", which raises {type(plain.error).__name__}: {' '.join(str(plain.error).split())[:200]}"
    if plain.overflow:
        text += f"; Python overflows at {plain.overflow}, since a sample keeps its 16 or 32 bits: take int() of it"
    return text


def _name(candidate: Candidate | None) -> str:
    if candidate is None:
        return "absent"
    return f"(base {candidate.base}, step {candidate.step}, {Direction(candidate.direction).name})"
