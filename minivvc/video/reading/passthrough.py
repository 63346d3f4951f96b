"""What a file holds beside its pictures: audio, subtitles and chapters, put on the output's clock.

The rule is that what goes in comes out, or a notice says what did not. So a `Schedule` gives every packet of a stream
either a time in the output or a reason for its absence.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from math import inf
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from minivvc.video.pyav import open_file
from minivvc.video.reading.packets import AudioFormat, Survey, packets_of, playing_times, survey
from minivvc.video.timing import LONGEST_HOLE, Part, Seconds

LEAD_IN = 0.1  # Audio that starts up to so many seconds before the first picture is only there to prime its decoder.
LONGEST_JITTER = 0.1  # A packet that plays more seconds than this from its timestamp is worth a notice.
MARGIN = 2  # A survey goes on for so many seconds after the last picture that is read.
EPSILON = 1e-6  # Times that are closer than this differ only by floating-point error.


class Timed(NamedTuple):
    packet: Any
    start: float  # in seconds, from the first picture of the output
    length: float


@dataclass
class Schedule:
    """When each packet of a stream plays in the output, in seconds from the first picture."""

    starts: Seconds
    lengths: Seconds
    is_carried: NDArray[np.bool_]
    remarks: list[str] = field(default_factory=list)  # on what is left out or changed, and why
    formats: set[AudioFormat] = field(default_factory=set)  # of the audio that is carried
    audible: float = 0.0  # the seconds of it that decode, from the first picture on


@dataclass(frozen=True)
class Passthrough:
    name: str  # of the file
    video_index: int  # the stream that the pictures come from
    parts: list[Part]  # of the file's clock, which place the first picture that is read at 0
    length: float  # of the pictures that are read
    is_from_start: bool
    is_to_end: bool  # then audio that outlasts the pictures is kept

    def schedule(self, index: int, pre_roll: float) -> Schedule:
        """Plan a stream. A decoder needs `pre_roll` seconds of audio from before the first picture, to settle."""
        with open_file(self.name) as container:
            stream = container.streams[index]
            span = sum(part.end - part.start for part in self.parts)
            found = survey(container, stream, inf if self.is_to_end else span + MARGIN, self.parts[-1].end + MARGIN)
            schedule = self._audio(found, pre_roll) if stream.type == "audio" else self._subtitles(found)
        if found.fault:
            schedule.remarks.append(f"its end cannot be read ({found.fault})")
        return schedule

    def _audio(self, found: Survey, pre_roll: float) -> Schedule:
        # A packet that neither decodes nor states its length is taken to be as long as the others.
        stated = found.lengths[found.lengths > 0]
        lengths = np.where(found.lengths > 0, found.lengths, np.median(stated) if len(stated) else 0)
        times = playing_times(found.stamps, lengths, self.parts[0].start)
        starts, is_before_its_part = self._on_output_clock(times)
        middles, ends = starts + lengths / 2, starts + lengths

        is_early = (starts < -pre_roll) & (ends <= EPSILON)
        is_late = starts >= (inf if self.is_to_end else self.length - EPSILON)
        # What an edit list hides must stay unheard. Only the packet that primes the decoder for the next is needed.
        is_unheard = found.is_hidden & (ends > EPSILON) & np.append(found.is_hidden[1:], True)
        is_wanted = ~(is_early | is_late | is_unheard)
        # Two packets cannot play at once. The earlier one gives way, since the end of a recording is often padding.
        is_carried = is_wanted & ~is_before_its_part
        following = np.append(np.where(is_carried, starts, inf)[1:], inf)
        is_carried &= middles <= np.minimum.accumulate(following[::-1])[::-1]

        schedule = Schedule(starts, lengths, is_carried)
        schedule.formats = {each for each, counts in zip(found.formats, is_carried, strict=True) if each and counts}
        schedule.audible = found.decoded_lengths[is_carried & (starts >= 0)].sum()
        lead = np.clip(-starts, 0, lengths)[~found.is_hidden].sum()
        if self.is_from_start and lead > LEAD_IN:
            schedule.remarks.append(f"{lead:.1f} s of it come before the first picture, and are left out")
        if overlap := lengths[is_wanted & ~is_carried].sum():
            schedule.remarks.append(f"{overlap:.3f} s of it overlap other packets in time, and are left out")
        if strays := np.count_nonzero(is_carried & (abs(times - found.stamps) > LONGEST_JITTER)):
            schedule.remarks.append(f"the time of {strays} of its packets was wrong, and is corrected")
        return schedule

    def _subtitles(self, found: Survey) -> Schedule:
        """Cut each subtitle to the pictures that are read."""
        starts, _ = self._on_output_clock(found.stamps)
        firsts, lasts = np.maximum(starts, 0), np.minimum(starts + found.lengths, self.length)
        is_carried = (starts < self.length - EPSILON) & ((lasts > EPSILON) | (starts >= 0))
        schedule = Schedule(firsts, lasts - firsts, is_carried)
        is_cut_by_user = ((starts < 0) & (not self.is_from_start)) | ((starts > 0) & (not self.is_to_end))
        if outside := np.count_nonzero(~is_carried & ~is_cut_by_user):
            schedule.remarks.append(f"{outside} of its packets lie outside the pictures' times, and are left out")
        return schedule

    def _on_output_clock(self, times: Seconds) -> tuple[Seconds, NDArray[np.bool_]]:
        """Follow a stream through the jumps of the file's clock.

        Return its times in the output, and which of them reach back from a later part into the one before.
        """
        numbers = np.zeros(len(times), int)
        first = 0  # the first packet of the present part
        for part, following in zip(self.parts, self.parts[1:], strict=False):
            rest = times[first:]
            if following.start >= part.end:
                has_arrived = rest > (part.end + following.start) / 2
            else:
                has_gone_back = np.diff(rest, prepend=-inf) < (following.start - part.end) / 2
                has_arrived = has_gone_back | (rest > part.end + LONGEST_HOLE)
            first += int(np.append(has_arrived, True).argmax())
            numbers[first:] += 1
        part_starts, _, shifts = np.array(self.parts)[numbers].T
        return times + shifts, (numbers > 0) & (times < part_starts - LEAD_IN)

    def chapters(self, container: InputContainer) -> list[Any]:
        """Return the chapters, cut to the pictures that are read. Only files with one clock have any."""
        kept = []
        for chapter in container.chapters():
            tick = chapter["time_base"] or 1
            start, end = (float(ticks * tick) + self.parts[0].shift for ticks in (chapter["start"], chapter["end"]))
            if start < self.length and (end > 0 or start >= 0):
                times = {"start": round(max(start, 0) / tick), "end": round(min(end, self.length) / tick)}
                kept.append({**chapter, **times})
        return kept


def timed_packets(container: InputContainer, schedules: dict[int, Schedule]) -> Iterator[Timed]:
    """Yield the packets that are carried, in the file's order. `schedules` is keyed by the streams' indices."""
    counters = {index: count() for index in schedules}
    remaining = sum(int(schedule.is_carried.sum()) for schedule in schedules.values())
    packets = packets_of(container, [container.streams[index] for index in schedules])
    with suppress(av.FFmpegError):  # The survey has met the same fault, and has remarked on it.
        while remaining and (packet := next(packets, None)):
            schedule, number = schedules[packet.stream.index], next(counters[packet.stream.index])
            if number < len(schedule.starts) and schedule.is_carried[number]:
                remaining -= 1
                yield Timed(packet, schedule.starts[number], schedule.lengths[number])
