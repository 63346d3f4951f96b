"""The source frames that the planner is working on: read as they are asked for, and kept until they are dismissed."""

from collections.abc import Iterator

from minivvc.encoder.planning.tracker import Source
from minivvc.frame import Frame

PYRAMIDS_KEPT = 12  # enough for a picture's ancestors, or for the filter's neighbours


class Footage:
    def __init__(self, frames: Iterator[Frame], bit_depth: int) -> None:
        self._unread, self._bit_depth = frames, bit_depth
        self.frames: dict[int, Frame] = {}  # by number, in display order
        self._count = 0
        self._sources: dict[int, Source] = {}  # the one that was used last comes last

    def has(self, number: int) -> bool:
        while self._count <= number and (frame := next(self._unread, None)):
            self.frames[self._count] = frame
            self._count += 1
        return 0 <= number < self._count

    def dismiss_before(self, number: int) -> None:
        self.frames = {kept: frame for kept, frame in self.frames.items() if kept >= number}

    def source(self, number: int) -> Source:
        source = self._sources.pop(number, None) or Source(self.frames[number], self._bit_depth)
        self._sources[number] = source
        if len(self._sources) > PYRAMIDS_KEPT:
            del self._sources[next(iter(self._sources))]
        return source
