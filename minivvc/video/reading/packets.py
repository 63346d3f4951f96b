"""A survey of one audio or subtitle stream: when each of its packets plays, and what it holds.

Timestamps alone are not to be trusted. They are rounded, they jitter, and damage can move one by hours. So audio is
decoded once, and its samples say how long each packet lasts. The timestamps only say where the stream starts, and
where it really pauses.
"""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from minivvc.video.timing import Seconds

ROUNDING = 0.002  # Containers round times by up to this many seconds.
NEIGHBOURS = 31  # A timestamp is judged against so many around it.


class AudioFormat(NamedTuple):
    channels: int
    rate: int  # in samples a second
    layout: str  # FFmpeg's name for the arrangement of the channels


@dataclass
class Survey:
    """Each array has one entry for each packet, in the file's order. Times are by the file's clock."""

    stamps: Seconds  # NaN where the file gives none
    lengths: Seconds
    formats: list[AudioFormat | None]  # None for a packet that gave no samples
    is_hidden: NDArray[np.bool_]  # by an edit list
    fault: str  # why the rest of the stream cannot be read, if it cannot

    @property
    def decoded_lengths(self) -> Seconds:
        return np.where([bool(found) for found in self.formats], self.lengths, 0.0)


def packets_of(container: Any, streams: list[Any]) -> Iterator[Any]:
    """Yield the packets of these streams. PyAV ends each stream with an empty one, which is left out."""
    return (packet for packet in container.demux(*streams) if packet.size)


def decoder_of(stream: Any) -> Any:
    """Return an audio stream's decoder, set to give every sample, including those that a player would skip."""
    stream.codec_context.options = {"flags2": "+skip_manual"}
    return stream.codec_context


def survey(container: Any, stream: Any, enough: float = inf, last_stamp: float = inf) -> Survey:
    """Read the stream. Stop early once there are `enough` seconds of it, and its clock is past `last_stamp`."""
    decoder = decoder_of(stream) if stream.type == "audio" else None
    stamps, lengths, is_hidden = array("d"), array("d"), bytearray()
    formats: list[AudioFormat | None] = []
    known: dict[AudioFormat | None, AudioFormat | None] = {}  # Millions of packets then share a few objects.
    fault, total = "", 0.0
    try:
        for packet in packets_of(container, [stream]):
            tick = float(packet.time_base)
            length, found = _decode(decoder, packet)
            stamps.append(np.nan if packet.pts is None else packet.pts * tick)
            lengths.append(length or (packet.duration or 0) * tick)
            formats.append(known.setdefault(found, found))
            is_hidden.append(packet.is_discard)
            total += lengths[-1]
            if total > enough and stamps[-1] > last_stamp:
                break
    except av.FFmpegError as error:
        fault = error.strerror or "it cannot be read"
    return Survey(np.array(stamps), np.array(lengths), formats, np.array(is_hidden, bool), fault)


def _decode(decoder: Any, packet: Any) -> tuple[float, AudioFormat | None]:
    """Return the seconds of audio in a packet, and their format."""
    with suppress(av.FFmpegError):
        if frames := decoder and decoder.decode(packet):
            layout, rate = frames[0].layout, frames[0].sample_rate
            return sum(frame.samples for frame in frames) / rate, AudioFormat(layout.nb_channels, rate, layout.name)
    return 0.0, None


def playing_times(stamps: Seconds, lengths: Seconds, origin: float) -> Seconds:
    """Return when each packet of audio starts. `origin` serves if there are no timestamps at all.

    A packet's delay is how much later its timestamp is than the samples before it would make it. In a perfect stream
    all delays are equal, and a pause raises all the later ones. A delay that changes and then comes back is no
    pause, because no samples are missing. It is jitter or damage, and those packets play in sequence.
    """
    from scipy.ndimage import median_filter  # It is slow to import, and most encodes have no audio.

    in_sequence = np.cumsum(lengths) - lengths
    known = np.flatnonzero(~np.isnan(stamps))
    if not len(known):
        return origin + in_sequence
    delays = stamps[known] - in_sequence[known]
    typical = median_filter(delays, min(NEIGHBOURS, len(known) // 2 * 2 + 1), mode="mirror")
    times = np.empty_like(in_sequence)
    first = 0
    while first < len(known):
        delay = delays[first] if abs(delays[first] - typical[first]) <= ROUNDING else typical[first]
        start = known[first] if first else 0
        times[start:] = in_sequence[start:] + delay
        first += np.flatnonzero(abs(typical[first:] - delay) <= ROUNDING)[-1] + 1
    return times
