"""Code intra periods side by side, with the same bytes as in one process.

This process plans every picture, and the others code them. The last GOP of an open period leans on the CRA that starts
the next. So both periods code that picture, from the same outlook, and the second copy is dropped.
"""

import pickle
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from minivvc.encoder.options import Options
from minivvc.encoder.period import code_pictures, look_ahead
from minivvc.encoder.planning.lookahead import Outlook
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup, set_up
from minivvc.errors import MinivvcError, UsageError
from minivvc.frame import Frame
from minivvc.jit.clock import Stopwatch
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.crashes import advice
from minivvc.strategy.loader import load
from minivvc.workers import WorkerDiedError, run_all


class _Period(NamedTuple):
    borrowed: list[Outlook]  # its CRA, if that is written with the period before
    outlooks: list[Outlook]
    planning_seconds: float
    options: Options
    video: VideoFormat


def encode_in_parallel(frames: Iterable[Frame], setup: Setup, jobs: int) -> Iterator[CodedPicture]:
    try:
        pickle.dumps(setup.options)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise UsageError(
            "with jobs above 1 the strategy must be a name, FILE.py:FUNCTION or an importable function"
        ) from None
    finished: dict[int, list[CodedPicture]] = {}
    due = 0
    for index, pictures in run_all(_encode, _periods(frames, setup), jobs):
        if isinstance(pictures, WorkerDiedError) and setup.strategy.search:
            raise MinivvcError(f"{pictures}; {advice(setup.strategy.name)}")
        if isinstance(pictures, BaseException):
            raise pictures
        finished[index] = pictures
        while due in finished:
            yield from finished.pop(due)
            due += 1


def _periods(frames: Iterable[Frame], setup: Setup) -> Iterator[_Period]:
    watch, last_intra = Stopwatch(), list[Outlook]()
    for start, group in groupby(filter(None, look_ahead(frames, setup, watch)), lambda outlook: outlook.plan.period):
        outlooks = list(group)
        borrowed = [] if outlooks[0].plan.number == start else last_intra
        yield _Period(borrowed, outlooks, watch.take()[0], setup.options, setup.sequence.video)
        last_intra = [outlook for outlook in outlooks if outlook.plan.header.is_intra][-1:]


def _encode(period: _Period) -> list[CodedPicture]:
    setup = set_up(period.options, load(period.options.mmvd_strategy), period.video)
    coded = list(filter(None, code_pictures(period.borrowed + period.outlooks, setup, Stopwatch())))
    dropped, kept = coded[: len(period.borrowed)], coded[len(period.borrowed) :]
    kept[0].tally.cpu_seconds += period.planning_seconds + sum(picture.tally.cpu_seconds for picture in dropped)
    return kept
