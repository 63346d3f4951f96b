"""FFmpeg's decoder, run in lockstep with an encode, to find the first picture that it decodes differently.

That has to be the first in coding order. The first in display order has usually just inherited the error.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, BinaryIO

import av
import numpy as np

from minivvc.common.errors import MinivvcError
from minivvc.common.frame import Frame
from minivvc.encoder.result import CodedPicture
from minivvc.video.planes import planes_of
from minivvc.video.pyav import attempt
from minivvc.video.reading.decoding import STRICT


@dataclass
class Fault:
    order: int  # the picture's place in coding order, from 0
    picture: CodedPicture
    decoded: Frame | None = None  # None if FFmpeg could not read it
    complaint: str = ""  # FFmpeg's, in that case


class LockstepDecoder:
    """Holds a picture only until the decoder has put it out."""

    def __init__(self) -> None:
        self._decoder = _new_decoder()
        self._periods: deque[list[bytes]] = deque([[]], maxlen=2)  # the latest pictures; a RASL one needs two periods
        self._count = 0
        self._unseen: dict[int, CodedPicture] = {}  # by coding order
        self._faults: list[Fault] = []

    def decode(self, picture: CodedPicture) -> None:
        if self._faults:
            return
        order, packet = self._count, av.Packet(picture.data)
        packet.pts = order
        self._count += 1
        self._unseen[order] = picture
        if complaint := self._send(packet):
            self._faults.append(Fault(order, picture, complaint=complaint))
            self._unseen.pop(order, None)
            return
        if picture.is_intra:
            self._periods.append([])
        self._periods[-1].append(picture.data)

    def could_read(self, data: bytes) -> bool:
        """After a picture that FFmpeg could not read, say whether it could have read this in its place."""
        decoder = _new_decoder()
        packets = [*map(av.Packet, chain(*self._periods, [data])), None]
        return all(attempt(decoder.decode, packet)[0] is not None for packet in packets)

    def first_fault(self) -> Fault | None:
        """Call it once, after the last picture."""
        self._send(None)
        self._faults += (Fault(order, picture, complaint="no picture") for order, picture in self._unseen.items())
        return min(self._faults, key=lambda fault: fault.order, default=None)

    def _send(self, packet: Any) -> str:
        """Compare the frames that come out, and return any error."""
        frames, failure, log = attempt(self._decoder.decode, packet)
        if failure:
            return log.error() or failure
        for frame in frames:
            picture, decoded = self._unseen.pop(frame.pts, None), planes_of(frame)
            if picture and not all(map(np.array_equal, decoded, picture.reconstruction)):
                self._faults.append(Fault(frame.pts, picture, decoded))
        return ""


def _new_decoder() -> Any:
    """Make one that takes one picture at a time, so that an error comes with the packet that caused it."""
    decoder: Any = av.CodecContext.create("vvc", "r")
    decoder.thread_count = 1
    decoder.options = {"flags": "low_delay", "err_detect": "explode"}
    return decoder


def read_back(file: BinaryIO, container: str) -> Iterator[bytes]:
    """Yield the pictures that a player would get from a finished file, in Annex B.

    The first one is decoded too, which tests the parameter sets in the file's header, and any hash of its samples.
    """
    file.seek(0)
    try:
        with av.open(file, "r", container) as source:
            stream: Any = source.streams.video[0]
            stream.codec_context.thread_count, stream.codec_context.options = 1, dict(STRICT)
            to_annex_b = av.BitStreamFilterContext("vvc_mp4toannexb", stream)
            for number, packet in enumerate(each for each in source.demux(stream) if each.size and not each.is_discard):
                if number == 0 and not stream.decode(packet) + stream.decode(None):
                    raise MinivvcError("FFmpeg finds no picture at the start of the file")
                yield from map(bytes, to_annex_b.filter(packet))
    except av.FFmpegError as error:
        raise MinivvcError(f"FFmpeg cannot read the file: {error.strerror}") from None
