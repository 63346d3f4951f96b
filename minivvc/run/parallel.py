"""Code intra periods side by side, with the same bytes as in one process.

This process plans every picture, and the workers code them. The last GOP of an open period refers to the CRA that
starts the next one. So both periods code that picture, from the same parameters, and the second copy is dropped.
"""

import gc
import pickle
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from minivvc.common.errors import UsageError
from minivvc.encoder.config import Config, configure
from minivvc.encoder.encoder import encode_pictures
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.options import Options
from minivvc.encoder.ratecontrol.target_bits import Targets
from minivvc.encoder.result import CodedPicture
from minivvc.run.timing import charged
from minivvc.run.workers import Workers
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.finding.loader import load


class _Period(NamedTuple):
    """The task of a worker."""

    planned: list[PictureParameters]
    repeats_cra: bool  # whether its first picture is written with the period before
    options: Options
    video: VideoFormat
    targets: Targets
    with_units: bool  # whether to send each picture's CUs back, which takes time


def prepare_worker() -> None:
    """To find this function, a worker imports this module, and so loads the kernels."""
    gc.freeze()  # or the garbage collector would walk all of Numba's objects


def encode_in_parallel(
    planned: Iterable[PictureParameters], config: Config, targets: Targets, workers: Workers, with_units: bool
) -> Iterator[CodedPicture]:
    """Do what `encode_pictures` does, in the workers."""
    try:
        pickle.dumps(config.options)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise UsageError(
            "with jobs above 1 the strategy must be a name, FILE.py:FUNCTION or an importable function"
        ) from None
    finished: dict[int, list[CodedPicture]] = {}
    due = 0
    with closing(workers.run(_encode_period, _periods(planned, config, targets, with_units))) as answers:
        for index, pictures in answers:
            if isinstance(pictures, BaseException):
                raise pictures
            finished[index] = pictures
            while due in finished:
                yield from finished.pop(due)
                due += 1


def _periods(
    planned: Iterable[PictureParameters], config: Config, targets: Targets, with_units: bool
) -> Iterator[_Period]:
    last_intra: list[PictureParameters] = []
    for start, group in groupby(planned, lambda parameters: parameters.plan.period):
        own = list(group)
        repeats_cra = own[0].plan.number != start
        pictures = last_intra + own if repeats_cra else own
        own_targets = {each.plan.number: targets[each.plan.number] for each in pictures if targets}
        yield _Period(pictures, repeats_cra, config.options, config.sequence.video, own_targets, with_units)
        last_intra = [parameters for parameters in own if parameters.plan.header.is_intra][-1:]


def _encode_period(period: _Period) -> list[CodedPicture]:
    config = configure(period.options, load(period.options.mmvd_strategy), period.video)
    pictures = []
    for picture in charged(encode_pictures(period.planned, config, targets=period.targets)):
        pictures.append(picture if period.with_units else replace(picture, units=[], slice=None))
    if period.repeats_cra:
        pictures[1].tally.cpu_seconds += pictures[0].tally.cpu_seconds
        del pictures[0]
    return pictures
