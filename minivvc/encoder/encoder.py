"""The main loop. The lookahead turns frames into planned pictures, and each picture is coded CTU by CTU."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from minivvc.common.frame import Frame
from minivvc.encoder.config import Config
from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.lookahead.lookahead import PictureParameters, look_ahead
from minivvc.encoder.observer import Observer
from minivvc.encoder.picture import PictureEncoder
from minivvc.encoder.ratecontrol.target_bits import QpFeedback, Targets, shifted
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.buffers import Workspace
from minivvc.jit.compiler import shared


def encode_frames(frames: Iterable[Frame], config: Config, observer: Observer | None = None) -> Iterator[CodedPicture]:
    """Encode a whole clip, reading about two GOPs ahead. The pictures come out in coding order."""
    return encode_pictures(look_ahead(frames, config), config, observer)


def encode_pictures(
    planned: Iterable[PictureParameters],
    config: Config,
    observer: Observer | None = None,
    targets: Targets | None = None,
) -> Iterator[CodedPicture]:
    """Encode the pictures that the lookahead has planned. The first is intra. `targets` come from rate control."""
    encoder = Encoder(config, observer, targets)
    for parameters in planned:
        picture = encoder.start_picture(parameters)
        for ctu in picture.ctus():
            picture.encode_ctu(ctu)
        yield encoder.finish_picture(picture)


class Encoder:
    """Holds what one picture leaves to the next: the references, the strategy's state, and the bits spent."""

    def __init__(self, config: Config, observer: Observer | None = None, targets: Targets | None = None) -> None:
        self._config = replace(config, effort=shared(config.effort))  # once, and not for each picture
        self._workspace = Workspace()
        self._observer = observer
        self._targets = targets or {}
        self._dpb = DecodedPictureBuffer(config.sequence)
        self._start_period(-1)

    def _start_period(self, period: int) -> None:
        """An intra period learns nothing from an earlier one, so that periods can be coded side by side."""
        self._period = period
        self._strategy_state: dict[Any, Any] = {}
        self._feedback = QpFeedback()

    def start_picture(self, parameters: PictureParameters) -> PictureEncoder:
        plan = parameters.plan
        if plan.period != self._period:
            self._start_period(plan.period)
        self._qp_shift = 0.0
        if target := self._targets.get(plan.number):
            self._qp_shift = self._feedback.shift_for(target, plan.header.is_intra)
            qps = shifted(parameters.qps, self._qp_shift, self._config.sequence.cu_qp_delta)
            parameters = parameters._replace(qps=qps)
        return PictureEncoder(
            self._config, self._dpb, self._workspace, parameters, self._strategy_state, self._observer
        )

    def finish_picture(self, picture: PictureEncoder) -> CodedPicture:
        plan = picture.parameters.plan
        data, reconstruction = picture.finish()
        if target := self._targets.get(plan.number):
            self._feedback.spend(target, plan.header.is_intra, 8 * len(data))
        coded = CodedPicture(
            number=plan.number,
            is_intra=plan.header.is_intra,
            data=data,
            source=picture.parameters.source,
            reconstruction=reconstruction,
            bit_depth=self._config.options.bit_depth,
            tally=picture.tally,
            qp_shift=self._qp_shift,
            references=plan.references,
            units=picture.units,
            slice=picture.slice,
        )
        if self._observer:
            self._observer.finish_picture(coded)
        return coded
