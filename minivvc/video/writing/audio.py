"""Audio that cannot be copied, converted to AAC."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av.container import OutputContainer

from minivvc.video.reading.packets import AudioFormat, decoder_of
from minivvc.video.reading.passthrough import Schedule, Timed

BITS_PER_CHANNEL = 96_000  # a second
LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "7.1")  # Every AAC decoder knows these.
SLACK = 0.02  # The samples may stray from their times by so many seconds.


class AudioConverter:
    """AAC has one format throughout and no gaps. So it gets the source's richest format, and silence in the gaps."""

    def __init__(self, source: Any, schedule: Schedule, muxer: OutputContainer) -> None:
        self._decoder = decoder_of(source)
        richest, highest = max(schedule.formats), max(each.rate for each in schedule.formats)
        rates = av.Codec("aac", "w").audio_rates or []
        self._rate = min(rates, key=lambda rate: (rate < highest, abs(rate - highest)))
        as_many = [name for name in LAYOUTS if av.AudioLayout(name).nb_channels >= richest.channels] or LAYOUTS[-1:]
        self._layout = next((name for name in LAYOUTS if _has_room(name, richest)), as_many[0])
        self.stream: Any = muxer.add_stream("aac", self._rate, layout=self._layout)
        self._channels = self.stream.codec_context.channels
        self.stream.codec_context.bit_rate = BITS_PER_CHANNEL * self._channels

        self.description = f"AAC ({self._layout}, {self._rate} Hz)"
        if not _has_room(self._layout, richest):
            self.description += f", with its {richest.channels} channels mixed down"
        if self._rate != highest:
            self.description += f", resampled from {highest} Hz"
        self._resamplers: dict[tuple[Any, ...], av.AudioResampler] = {}  # by the source's format, which can change
        self._written = 0  # samples

    def packets(self, timed: Timed) -> Iterator[Any]:
        samples = self._resampled(self._decoder.decode(timed.packet))
        late = round(timed.start * self._rate) - self._written
        if abs(late) > SLACK * self._rate or not self._written:
            samples = samples[:, max(-late, 0) :]  # This also cuts the pre-roll off.
            for done in range(0, late, self._rate):
                yield from self._encode(np.zeros((self._channels, min(late - done, self._rate)), np.float32))
        yield from self._encode(samples)

    def last_packets(self) -> Iterator[Any]:
        yield from self._encode(self._resampled(self._decoder.decode(None)))
        yield from self.stream.encode(None)

    def _resampled(self, frames: list[av.AudioFrame]) -> Any:
        pieces = [np.zeros((self._channels, 0), np.float32)]
        for frame in frames:
            kind, frame.pts = (frame.format.name, frame.layout.name, frame.sample_rate), None
            if kind not in self._resamplers:
                self._resamplers[kind] = av.AudioResampler("fltp", self._layout, self._rate)
            for piece in self._resamplers[kind].resample(frame):
                pieces.append(np.array([np.frombuffer(plane, np.float32, piece.samples) for plane in _planes(piece)]))
        return np.concatenate(pieces, axis=1)

    def _encode(self, samples: Any) -> Iterator[Any]:
        if samples.size:
            frame = av.AudioFrame("fltp", self._layout, samples.shape[1])
            for plane, channel in zip(_planes(frame), samples, strict=True):
                np.frombuffer(plane, np.float32, len(channel))[:] = channel
            frame.sample_rate, frame.time_base, frame.pts = self._rate, Fraction(1, self._rate), self._written
            self._written += frame.samples
            yield from self.stream.encode(frame)


def _planes(frame: av.AudioFrame) -> list[Any]:
    return [av.audio.plane.AudioPlane(frame, channel) for channel in range(frame.layout.nb_channels)]


def _has_room(layout: str, source: AudioFormat) -> bool:
    """Say whether a layout has a loudspeaker for each channel of the source."""
    speakers = {channel.name for channel in av.AudioLayout(layout).channels}
    needed = {channel.name for channel in av.AudioLayout(source.layout).channels}
    if not needed & {"BL", "BR"}:  # A single pair of surround channels may be called "side" or "back".
        needed = {{"SL": "BL", "SR": "BR"}.get(name, name) for name in needed}
    return source.channels == len(speakers) if needed == {"NONE"} else needed <= speakers
