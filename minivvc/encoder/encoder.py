"""From frames to coded pictures: the look-ahead settles each one's outlook, and they are coded in that order."""

from collections.abc import Iterable, Iterator
from typing import Any

from minivvc.common.frame import Frame, psnr
from minivvc.encoder.config import Setup
from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.lookahead.lookahead import LookAhead, Outlook
from minivvc.encoder.observer import Observer
from minivvc.encoder.picture import PictureEncoder
from minivvc.encoder.ratecontrol.target_bits import Steering, shifted
from minivvc.encoder.result import CodedPicture
from minivvc.jit.clock import Stopwatch

Steps = Iterator[CodedPicture | None]  # None is a pause


def encode_frames(frames: Iterable[Frame], setup: Setup, observer: Observer | None = None) -> Iterator[CodedPicture]:
    """Encode a whole clip, reading about two GOPs ahead. Pictures come out in coding order."""
    watch = Stopwatch()
    return filter(None, code_pictures(look_ahead(frames, setup, watch), setup, watch, observer))


def encode_in_steps(frames: Iterable[Frame], setup: Setup, observer: Observer | None = None) -> Steps:
    """`encode_frames`, which also pauses after each CTU, so that several encoders can take turns."""
    watch = Stopwatch()
    return code_pictures(look_ahead(frames, setup, watch), setup, watch, observer, pausing=True)


def look_ahead(frames: Iterable[Frame], setup: Setup, watch: Stopwatch) -> Iterator[Outlook | None]:
    """The watch gets the time of the planning, but not that of reading the frames."""
    for outlook in watch.timing(LookAhead(watch.sparing(iter(frames)), setup.brief).outlooks()):
        yield outlook and outlook._replace(allowance=setup.budget.get(outlook.plan.number))


def code_pictures(
    outlooks: Iterable[Outlook | None],
    setup: Setup,
    watch: Stopwatch,
    observer: Observer | None = None,
    pausing: bool = False,
) -> Steps:
    """The outlooks start with an intra picture's. Each picture is charged all the time since the one before."""
    dpb = DecodedPictureBuffer(setup.sequence)
    period = -1
    strategy_state: dict[Any, Any] = {}
    for outlook in outlooks:
        if outlook is None:
            yield None
            continue
        plan = outlook.plan
        allowance = outlook.allowance
        if plan.period != period:
            period = plan.period
            strategy_state = {}
            steering = Steering()
        shift = steering.shift_for(allowance, plan.header.is_intra) if allowance else 0.0
        if shift:
            outlook = outlook._replace(qps=shifted(outlook.qps, shift, setup.sequence.cu_qp_delta))
        with watch:
            encoder = PictureEncoder(setup, dpb, outlook, strategy_state, observer)
        ctus = encoder.ctus()
        if pausing:  # which reads the clock for each CTU
            yield from watch.timing(map(encoder.code_ctu, ctus))
        with watch:
            for ctu in ctus:
                encoder.code_ctu(ctu)
            data, reconstruction = encoder.finish()
        if allowance:
            steering.spend(allowance, plan.header.is_intra, 8 * len(data))
        encoder.tally.cpu_seconds, encoder.tally.thread_seconds = watch.take()
        quality = psnr(outlook.source, reconstruction, setup.options.bit_depth)
        coded = CodedPicture(
            number=plan.number,
            is_intra=plan.header.is_intra,
            data=data,
            reconstruction=reconstruction,
            psnr=quality,
            tally=encoder.tally,
            shift=shift,
            references=plan.references,
            units=encoder.units,
        )
        if observer:
            observer.finish_picture(coded)
        yield coded
