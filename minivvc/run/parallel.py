"""Code intra periods side by side, with the same bytes as in one process.

This process plans every picture, and the others code them. The last GOP of an open period leans on the CRA that starts
the next. So both periods code that picture, from the same outlook, and the second copy is dropped.
"""

import gc
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.frame import Frame
from minivvc.encoder.config import Setup, set_up
from minivvc.encoder.encoder import code_pictures, look_ahead
from minivvc.encoder.lookahead.lookahead import Outlook
from minivvc.encoder.observer import Observer
from minivvc.encoder.options import Options
from minivvc.encoder.result import CodedPicture
from minivvc.jit.clock import Stopwatch
from minivvc.run.workers import WorkerDiedError, Workers
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.crashes import advice
from minivvc.strategy.finding.loader import load


class _Period(NamedTuple):
    borrowed: list[Outlook]  # its CRA, if that is written with the period before
    outlooks: list[Outlook]
    planning_seconds: float
    options: Options
    video: VideoFormat
    with_units: bool  # whether to send each picture's CUs back, which takes time


Choose = Callable[[Iterable[Outlook | None]], Iterator[Outlook | None]]


class Coder:
    """Codes clips in this process, or if it is given workers, in those."""

    def __init__(self, workers: Workers | None = None, with_units: bool = False) -> None:
        self._workers = workers
        self._with_units = with_units
        if workers:
            workers.start(_load_kernels)  # while the first period is being planned

    def encode(
        self, frames: Iterable[Frame], setup: Setup, observer: Observer | None = None, choose: Choose = iter
    ) -> Iterator[CodedPicture]:
        """Pictures come out in coding order. `choose` can leave out any that no other needs."""
        watch = Stopwatch()
        outlooks = choose(look_ahead(frames, setup, watch))
        if self._workers:
            return _in_parallel(_periods(outlooks, setup, watch, self._with_units), setup, self._workers)
        return filter(None, code_pictures(outlooks, setup, watch, observer))


def _load_kernels() -> None:
    """A worker has imported them by the time that it gets here."""
    gc.freeze()  # or the garbage collector walks all of Numba's objects, again and again


def _in_parallel(periods: Iterator[_Period], setup: Setup, workers: Workers) -> Iterator[CodedPicture]:
    try:
        pickle.dumps(setup.options)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise UsageError(
            "with jobs above 1 the strategy must be a name, FILE.py:FUNCTION or an importable function"
        ) from None
    finished: dict[int, list[CodedPicture]] = {}
    due = 0
    for index, pictures in workers.run(_encode, periods):
        if isinstance(pictures, WorkerDiedError) and setup.strategy.search:
            raise MinivvcError(f"{pictures}; {advice(setup.strategy.name)}")
        if isinstance(pictures, BaseException):
            raise pictures
        finished[index] = pictures
        while due in finished:
            yield from finished.pop(due)
            due += 1


def _periods(planned: Iterator[Outlook | None], setup: Setup, watch: Stopwatch, with_units: bool) -> Iterator[_Period]:
    last_intra = list[Outlook]()
    for start, group in groupby(filter(None, planned), lambda outlook: outlook.plan.period):
        outlooks = list(group)
        borrowed = [] if outlooks[0].plan.number == start else last_intra
        yield _Period(borrowed, outlooks, watch.take()[0], setup.options, setup.sequence.video, with_units)
        last_intra = [outlook for outlook in outlooks if outlook.plan.header.is_intra][-1:]


def _encode(period: _Period) -> list[CodedPicture]:
    setup = set_up(period.options, load(period.options.mmvd_strategy), period.video)
    pictures = filter(None, code_pictures(period.borrowed + period.outlooks, setup, Stopwatch()))
    coded = [picture if period.with_units else replace(picture, units=[]) for picture in pictures]
    dropped, kept = coded[: len(period.borrowed)], coded[len(period.borrowed) :]
    kept[0].tally.cpu_seconds += period.planning_seconds + sum(picture.tally.cpu_seconds for picture in dropped)
    return kept
