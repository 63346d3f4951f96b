"""Code intra periods side by side. They share nothing, so the bytes are the same for any number of processes."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from minivvc.encoder.options import Options
from minivvc.encoder.period import encode_period
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup, set_up
from minivvc.errors import MinivvcError, UsageError
from minivvc.frame import Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.crashes import advice
from minivvc.strategy.loader import load
from minivvc.workers import WorkerDiedError, run_all


class _Period(NamedTuple):
    start: int
    frames: list[Frame]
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
    for index, pictures in run_all(_encode, _periods(iter(frames), setup), jobs):
        if isinstance(pictures, WorkerDiedError) and setup.strategy.search:
            raise MinivvcError(f"{pictures}; {advice(setup.strategy.name)}")
        if isinstance(pictures, BaseException):
            raise pictures
        finished[index] = pictures
        while due in finished:
            yield from finished.pop(due)
            due += 1


def _periods(frames: Iterator[Frame], setup: Setup) -> Iterator[_Period]:
    start = 0
    while period := list(islice(frames, setup.options.intra_period)):
        yield _Period(start, period, setup.options, setup.sequence.video)
        start += len(period)


def _encode(period: _Period) -> list[CodedPicture]:
    setup = set_up(period.options, load(period.options.mmvd_strategy), period.video)
    return list(filter(None, encode_period(iter(period.frames), setup, period.start)))
