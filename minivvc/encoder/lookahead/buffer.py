"""The lookahead buffer. It reads source frames as they are asked for, and keeps them until they are dismissed.

They are most of an encode's memory. So a frame that came from 8 bits is kept in 8, and only a few have a pyramid.
"""

from collections.abc import Iterator

import numpy as np

from minivvc.common.frame import Frame
from minivvc.encoder.lookahead.motion import Pyramid

PYRAMIDS_KEPT = 8  # enough for a picture's ancestors


class LookaheadBuffer:
    def __init__(self, frames: Iterator[Frame], bit_depth: int) -> None:
        self._unread = frames
        self._bit_depth = bit_depth
        self._frames: dict[int, Frame] = {}  # by number, in display order
        self._count = 0
        self._pyramids: dict[int, Pyramid] = {}  # the one that was used last comes last

    def has(self, number: int) -> bool:
        while self._count <= number and (frame := next(self._unread, None)):
            self._frames[self._count] = self._packed(frame)
            self._count += 1
        return 0 <= number < self._count

    def frame(self, number: int) -> Frame:
        kept = self._frames[number]
        if kept.y.dtype != np.uint8:
            return kept
        return Frame(*(np.multiply(plane, 1 << self._bit_depth - 8, dtype=np.int16) for plane in kept))

    def source(self, number: int) -> Pyramid:
        """Return the frame with its pyramid, which is kept for a while."""
        source = self._pyramids.pop(number, None) or Pyramid(self.frame(number), self._bit_depth)
        self._pyramids[number] = source
        if len(self._pyramids) > PYRAMIDS_KEPT:
            del self._pyramids[next(iter(self._pyramids))]
        return source

    def dismiss_pyramids(self) -> None:
        self._pyramids = {}

    def dismiss_before(self, number: int) -> None:
        self._frames = {kept: frame for kept, frame in self._frames.items() if kept >= number}

    def _packed(self, frame: Frame) -> Frame:
        spare = self._bit_depth - 8
        if any(np.bitwise_or.reduce(plane, axis=None) % (1 << spare) for plane in frame):
            return frame
        return Frame(*((plane >> spare).astype(np.uint8) for plane in frame))
