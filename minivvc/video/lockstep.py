"""FFmpeg's decoder, following an encode picture by picture, to find the first one that it makes something else of.

That has to be the first in coding order. The first in display order has usually just inherited the error.
"""

from dataclasses import dataclass
from typing import Any

import av
import numpy as np

from minivvc.common.frame import Frame
from minivvc.encoder.result import CodedPicture
from minivvc.video.planes import planes_of
from minivvc.video.pyav import listening


@dataclass
class Fault:
    order: int  # the picture's place in coding order, from 0
    picture: CodedPicture
    decoded: Frame | None = None  # None if FFmpeg could not read it
    complaint: str = ""  # FFmpeg's, in that case


class Follower:
    """It holds a picture only until the decoder has shown it."""

    def __init__(self) -> None:
        self._decoder: Any = av.CodecContext.create("vvc", "r")
        # One picture at a time, so that an error comes with the packet that caused it.
        self._decoder.thread_count = 1
        self._decoder.options = {"flags": "low_delay", "err_detect": "explode"}
        self._count = 0
        self._unseen: dict[int, CodedPicture] = {}  # by coding order
        self._faults: list[Fault] = []

    def follow(self, picture: CodedPicture) -> None:
        if self._faults:
            return
        order, packet = self._count, av.Packet(picture.data)
        packet.pts = order
        self._count += 1
        self._unseen[order] = picture
        if complaint := self._decode(packet):
            self._faults.append(Fault(order, picture, complaint=complaint))
            self._unseen.pop(order, None)

    def first_fault(self) -> Fault | None:
        """Call it once, after the last picture."""
        self._decode(None)
        self._faults += (Fault(order, picture, complaint="no picture") for order, picture in self._unseen.items())
        return min(self._faults, key=lambda fault: fault.order, default=None)

    def _decode(self, packet: Any) -> str:
        """Compare the frames that come out, and return any error."""
        with listening() as heard:
            try:
                frames = self._decoder.decode(packet)
            except av.FFmpegError as error:
                return heard.error or error.strerror or "it cannot be decoded"
        for frame in frames:
            picture, decoded = self._unseen.pop(frame.pts, None), planes_of(frame)
            if picture and not all(map(np.array_equal, decoded, picture.reconstruction)):
                self._faults.append(Fault(frame.pts, picture, decoded))
        return ""
