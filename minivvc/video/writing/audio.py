"""Sound that a container cannot hold, converted to AAC."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np
from av.container import OutputContainer

from minivvc.video.reading.passthrough import Timed

BITS_PER_CHANNEL = 96_000  # a second
LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1")  # by the number of channels; any more are mixed down
SLACK = 0.02  # seconds that the samples may stray from their timestamps


class AudioConverter:
    """AAC has no gaps, so silence fills them."""

    def __init__(self, source: Any, muxer: OutputContainer) -> None:
        self._decoder = source.codec_context
        rates = av.Codec("aac", "w").audio_rates or []
        self._rate = min(
            rates, key=lambda rate: (rate < self._decoder.sample_rate, abs(rate - self._decoder.sample_rate))
        )
        self._channels = min(self._decoder.channels, len(LAYOUTS))
        self._layout = LAYOUTS[self._channels - 1]
        self.stream: Any = muxer.add_stream("aac", self._rate, layout=self._layout)
        self.stream.codec_context.bit_rate = BITS_PER_CHANNEL * self._channels
        self._resamplers: dict[tuple[Any, ...], av.AudioResampler] = {}  # the source's format can change
        self._position = 0  # in samples

    def packets(self, timed: Timed) -> Iterator[Any]:
        timed.packet.pts = timed.packet.dts = round(timed.start / timed.packet.time_base)
        for frame in self._decoder.decode(timed.packet):
            start = self._position if frame.pts is None else round(frame.pts * timed.packet.time_base * self._rate)
            samples, late = self._resampled(frame), start - self._position
            if abs(late) > SLACK * self._rate or not self._position:
                samples = samples[:, max(-late, 0) :]
                for done in range(0, late, self._rate):
                    yield from self._encode(np.zeros((self._channels, min(late - done, self._rate)), np.float32))
            yield from self._encode(samples)

    def last_packets(self) -> Iterator[Any]:
        yield from self.stream.encode(None)

    def _resampled(self, frame: av.AudioFrame) -> Any:
        kind, frame.pts = (frame.format.name, frame.layout.name, frame.sample_rate), None
        if kind not in self._resamplers:
            self._resamplers[kind] = av.AudioResampler("fltp", self._layout, self._rate)
        pieces = [piece.to_ndarray() for piece in self._resamplers[kind].resample(frame)]
        return np.concatenate([np.zeros((self._channels, 0), np.float32), *pieces], axis=1)

    def _encode(self, samples: Any) -> Iterator[Any]:
        if samples.size:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
            frame.sample_rate, frame.time_base, frame.pts = self._rate, Fraction(1, self._rate), self._position
            self._position += frame.samples
            yield from self.stream.encode(frame)
