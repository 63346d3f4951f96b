"""An intra period: an IDR picture and all that follow until the next. It needs nothing from any other."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from minivvc.encoder.context import Context
from minivvc.encoder.gop import Plan, intra_plan, plan_group
from minivvc.encoder.observer import Observer
from minivvc.encoder.picture import encode_picture
from minivvc.encoder.rates import rate_for
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup
from minivvc.encoder.workspace import Workspace
from minivvc.frame import Frame, psnr
from minivvc.jit.clock import cpu_time


def encode_frames(frames: Iterable[Frame], setup: Setup, observer: Observer | None = None) -> Iterator[CodedPicture]:
    """Encode a whole clip, reading no further ahead than one GOP. Pictures come out in coding order."""
    frames, length = iter(frames), setup.options.intra_period
    for index, first in enumerate(frames):
        yield from encode_period(chain([first], islice(frames, length - 1)), setup, index * length, observer)


def encode_period(
    frames: Iterator[Frame], setup: Setup, start: int, observer: Observer | None = None
) -> Iterator[CodedPicture]:
    space = Workspace(setup.sequence)
    for plan, frame in _in_coding_order(frames, setup):
        started, number = cpu_time(), start + plan.header.poc
        rate = rate_for(plan, setup.options, setup.sequence)
        if observer:
            observer.start_picture(number, plan, rate)
        context = Context(setup, space, plan, rate, frame, number, observer)
        data, reconstruction = encode_picture(context)
        context.tally.cpu_seconds = cpu_time() - started
        quality = psnr(frame, reconstruction, setup.options.bit_depth)
        coded = CodedPicture(number, plan.header.is_intra, data, reconstruction, quality, context.tally)
        if observer:
            observer.finish_picture(coded)
        yield coded


def _in_coding_order(frames: Iterator[Frame], setup: Setup) -> Iterator[tuple[Plan, Frame]]:
    yield intra_plan(), next(frames)
    keys = [0]
    while group := dict(enumerate(islice(frames, setup.gop), keys[-1] + 1)):
        plans, keys = plan_group(keys, len(group), setup.effort.references, setup.options.low_delay)
        for plan in plans:
            yield plan, group.pop(plan.header.poc)
