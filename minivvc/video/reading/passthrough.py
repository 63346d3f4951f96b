"""What a file holds beside its pictures: sound, subtitles and chapters, put on the output's clock."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from minivvc.video.notices import notice
from minivvc.video.pyav import open_file
from minivvc.video.timing import LONGEST_HOLE, Part

LEAD_IN = 0.1  # seconds; sound that starts no sooner before the first picture is there to prime its decoder


class Timed(NamedTuple):
    packet: Any
    start: float  # in seconds, from the first picture of the output
    length: float


@dataclass(frozen=True)
class Passthrough:
    name: str  # of the file
    parts: list[Part]  # of its clock, which place the first picture that is read at 0
    length: float  # of the pictures that are read
    is_from_start: bool
    is_to_end: bool  # then sound that outlasts the pictures is kept

    @contextmanager
    def open(self) -> Iterator[InputContainer]:
        with open_file(self.name) as container:
            yield container

    def packets(self, container: InputContainer, streams: list[Any]) -> Iterator[Timed]:
        """Of these streams, in the file's order, for as long as the pictures last."""
        followers = {stream.index: _Follower(self, stream.type == "audio") for stream in streams}
        try:
            for packet in container.demux(*streams):
                if packet.size and (timed := followers[packet.stream.index].place(packet)):
                    yield timed
                if all(follower.is_done for follower in followers.values()):
                    break
        except av.FFmpegError as error:
            notice(f"the sound or subtitles of {self.name} end early: {error.strerror}")
        if self.is_from_start and (lead := max(follower.lead for follower in followers.values())) > LEAD_IN:
            notice(f"the output starts with the first picture, so {lead:.1f} s of sound before that is left out")

    def chapters(self, container: InputContainer) -> list[Any]:
        """Cut to the pictures that are read. Only files with one clock have any."""
        kept = []
        for chapter in container.chapters():
            tick = chapter["time_base"] or 1
            start, end = (float(count * tick) + self.parts[0].shift for count in (chapter["start"], chapter["end"]))
            if start < self.length and (end > 0 or start >= 0):
                times = {"start": round(max(start, 0) / tick), "end": round(min(end, self.length) / tick)}
                kept.append({**chapter, **times})
        return kept


class _Follower:
    """Takes one stream through the parts of the clock."""

    def __init__(self, passthrough: Passthrough, is_sound: bool) -> None:
        self._parts, self._is_sound = passthrough.parts.copy(), is_sound
        self._end = inf if passthrough.is_to_end and is_sound else passthrough.length
        self._previous = self._expected = -inf  # the last packet's time and its end, by the file's clock
        self._opening = self._given = -inf  # the earliest time that is kept, and the last that was
        self._is_first_part = True
        self.lead = 0.0  # seconds of sound that came before the first picture
        self.is_done = False

    def place(self, packet: Any) -> Timed | None:
        tick = float(packet.time_base)
        time = self._expected if packet.pts is None else packet.pts * tick
        length = (packet.duration or 0) * tick
        self._follow(time)
        part = self._parts[0]
        start = time + part.shift
        if self._previous == -inf:
            self._opening = -LEAD_IN if start >= -LEAD_IN else -tick
        self._previous, self._expected = time, time + length
        self.is_done |= start >= self._end - tick / 2
        if self.is_done or start == -inf:
            return None
        if not self._is_sound:
            first, last = max(start, 0), min(start + length, self._end)
            return Timed(packet, first, last - first) if last > first or start >= 0 else None
        if start < self._opening:
            self.lead += 0 if packet.is_discard else length
            return None
        # Where two parts meet, each gives up the sound that reaches into the other.
        middle = time + length / 2
        is_inside = (self._is_first_part or middle >= part.start) and (len(self._parts) == 1 or middle < part.end)
        if not is_inside or start <= self._given:
            return None
        self._given = start
        return Timed(packet, start, length)

    def _follow(self, time: float) -> None:
        has_gone_back = time < self._previous
        while len(self._parts) > 1:
            part, following = self._parts[:2]
            if following.start >= part.end:
                has_arrived = time > (part.end + following.start) / 2
            else:
                has_arrived, has_gone_back = has_gone_back or time > part.end + LONGEST_HOLE, False
            if not has_arrived:
                return
            del self._parts[0]
            self._is_first_part = False
