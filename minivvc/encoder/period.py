"""An intra period: an IDR picture and all that follow until the next. It needs nothing from any other."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.observer import Observer
from minivvc.encoder.picture import PictureEncoder
from minivvc.encoder.planning import mctf
from minivvc.encoder.planning.gop import Plan, intra_plan, plan_group
from minivvc.encoder.planning.lookahead import look_ahead
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup
from minivvc.frame import Frame, psnr
from minivvc.jit.clock import Stopwatch

Steps = Iterator[CodedPicture | None]  # None is a pause


def encode_frames(frames: Iterable[Frame], setup: Setup, observer: Observer | None = None) -> Iterator[CodedPicture]:
    """Encode a whole clip, reading little more than one GOP ahead. Pictures come out in coding order."""
    return filter(None, encode_in_steps(frames, setup, observer))


def encode_in_steps(frames: Iterable[Frame], setup: Setup, observer: Observer | None = None) -> Steps:
    """`encode_frames`, which also pauses after each CTU, so that several encoders can take turns."""
    frames, length = iter(frames), setup.options.intra_period
    for index, first in enumerate(frames):
        yield from encode_period(chain([first], islice(frames, length - 1)), setup, index * length, observer)


def encode_period(frames: Iterator[Frame], setup: Setup, start: int, observer: Observer | None = None) -> Steps:
    dpb, watch = DecodedPictureBuffer(setup.sequence), Stopwatch()
    strategy_state: dict[Any, Any] = {}
    for plans, window in _groups(frames, setup):
        for outlook in watch.timing(look_ahead(setup, plans, window)):
            if outlook is None:
                yield None
                continue
            header = outlook.plan.header
            with watch:
                encoder = PictureEncoder(setup, dpb, outlook, start + header.poc, strategy_state, observer)
            yield from watch.timing(map(encoder.code_ctu, encoder.ctus()))
            with watch:
                data, reconstruction = encoder.finish()
            encoder.tally.cpu_seconds, encoder.tally.thread_seconds = watch.take()
            quality = psnr(window[header.poc], reconstruction, setup.options.bit_depth)
            coded = CodedPicture(start + header.poc, header.is_intra, data, reconstruction, quality, encoder.tally)
            if observer:
                observer.finish_picture(coded)
            yield coded


def _groups(frames: Iterator[Frame], setup: Setup) -> Iterator[tuple[list[Plan], dict[int, Frame]]]:
    """The plans of each GOP, and by POC its frames and those just around it. The first has the intra picture too."""
    window, keys, plans = {0: next(frames)}, [0], [intra_plan()]
    margin = max(mctf.REACHES) if setup.tools.mctf else int(setup.tools.aqp)  # AQP asks whether the clip goes on
    if setup.options.low_delay:
        yield plans, window
        plans = []
    while True:
        window |= enumerate(islice(frames, keys[-1] + setup.gop + margin - max(window)), max(window) + 1)
        if length := min(setup.gop, max(window) - keys[-1]):
            group, keys = plan_group(keys, length, setup.effort.references, setup.options.low_delay)
            plans += group
        if not plans:
            return
        yield plans, window
        plans, window = [], {poc: frame for poc, frame in window.items() if poc >= keys[-1] - margin}
