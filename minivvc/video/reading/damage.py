"""Which pictures of a stream are whole, which are lost or damaged, and which belong to its ragged ends.

A picture is damaged if its packet is, or if it is decoded after such a packet and shown before the next key picture.
"""

import math
from collections.abc import Iterator

import av

from minivvc.video.pyav import fraction
from minivvc.video.reading.decoded import InputPicture
from minivvc.video.reading.decoding import Decoding, Origin
from minivvc.video.timing import LONGEST_HOLE

CUT_SHORT = "the file is shorter than its index says"
MOST_LOST = 10_000  # in one hole, which may be no more than a damaged timestamp


class Pictures:
    """Iterate once. `is_cut_short` is None for a stream with no index, which may start and stop where it likes."""

    def __init__(self, decoding: Decoding, is_cut_short: bool | None) -> None:
        self.decoding, self._is_cut_short, self._has_index = decoding, is_cut_short, is_cut_short is not None
        self.unusable = 0  # pictures left out at the start
        self.is_torn = False  # and whether one is at the end

    @property
    def may_have_holes(self) -> bool:
        """A capture has stopped, perhaps ahead of pictures that are shown before those that remain."""
        return self.decoding.is_draining and not self._has_index

    def __iter__(self) -> Iterator[InputPicture]:
        decoding, previous = self.decoding, None
        for origin, frame in self._from_first_usable():
            if self._is_torn_end(origin, frame):
                self.is_torn = True
            elif frame or (origin.fault and not origin.is_hidden):
                picture = InputPicture(frame, origin.fault, origin.time, self._duration(frame))
                if previous:
                    yield from self._lost_between(previous, picture, origin)
                previous = picture._replace(fault=decoding.fault_of(origin, picture.is_key))
                yield previous
            origin.is_past = True
        if self._is_cut_short or decoding.stops_early or (decoding.ends_badly and self._misses_end(previous)):
            yield InputPicture(None, CUT_SHORT if self._is_cut_short else decoding.demux_error, is_rest=True)
        self.is_torn |= decoding.ends_badly and not self._has_index

    def _from_first_usable(self) -> Iterator[tuple[Origin, av.VideoFrame | None]]:
        """Skip the pictures before the first usable one. Most decoders predict them from grey; H.264's drops them."""
        decoding = self.decoding
        has_started = needs_key = False
        edge = -1  # the number of the last packet that was skipped, or that the pictures started with
        for origin, frame in decoding:
            if frame and not has_started:
                needs_key |= bool(origin.fault)
                is_torn = origin.fault and origin.number == 0 and not self._has_index
                is_trusted = not needs_key and (decoding.opens_with_key or decoding.decoder.name == "h264")
                has_started, edge = is_trusted or (frame.key_frame and not is_torn), origin.number
            # Without times, the pictures that lead a key picture are known by coming straight after it.
            is_leading = origin.time is None and origin.number == edge + 1 and not (frame or self._has_fields(None))
            if has_started and not is_leading:
                yield origin, frame
            else:
                self.unusable += not (origin.is_hidden or origin.is_past)
                origin.fault, origin.is_past, edge = "", True, origin.number

    def _is_torn_end(self, origin: Origin, frame: av.VideoFrame | None) -> bool:
        """Say whether this is a flawed last picture of a stream with no index. Its fields may be two packets."""
        has_fields = self._has_fields(frame)
        is_flawed = origin.fault or (self.decoding.complaint and not (frame or has_fields))
        return bool(is_flawed) and origin.number >= self.decoding.last - has_fields and not self._has_index

    def _has_fields(self, frame: av.VideoFrame | None) -> bool:
        return frame.interlaced_frame if frame else self.decoding.decoder.field_order > 1

    def _duration(self, frame: av.VideoFrame | None) -> float:
        """Return a frame's duration. That is its packet's, unless the packet has none or holds only the first field."""
        decoding = self.decoding
        own = frame.duration * decoding.tick if frame else 0
        rates = map(fraction, (decoding.decoder.framerate, decoding.stream.guessed_rate))
        coded, guessed = (float(1 / rate) if rate else 0 for rate in rates)
        if decoding.is_bare or self._has_fields(frame):
            own = max(own, coded)
        return own or guessed or coded

    def _misses_end(self, last: InputPicture | None) -> bool:
        if not (self._has_index and last and last.time is not None):
            return self._has_index
        return last.time + 1.5 * last.duration < (self.decoding.container.duration or 0) / av.time_base

    def _lost_between(self, previous: InputPicture, picture: InputPicture, origin: Origin) -> Iterator[InputPicture]:
        """Yield the pictures that a hole in time stands for. It is only a pause, unless the demuxer met a fault."""
        decoding = self.decoding
        if self.may_have_holes or previous.time is None or picture.time is None or not previous.duration:
            return
        step = picture.time - previous.time
        missing = min(int(step / previous.duration + 0.4) - 1, MOST_LOST)
        is_splice = decoding.can_jump and picture.is_key and step > LONGEST_HOLE
        if missing < 1 or is_splice:
            return
        if self._is_cut_short and decoding.is_draining:
            fault = CUT_SHORT
        elif origin.number <= decoding.demux_error_until:
            fault = decoding.demux_error
        else:
            decoding.last_pause = -math.inf if picture.is_key else origin.number
            return
        if not picture.is_key:
            decoding.blame(origin, fault)
        for count in range(1, missing + 1):
            yield InputPicture(None, fault, previous.time + count * previous.duration, previous.duration)
