"""Where the syntax of a slice goes: to a writer that codes its bins, or to one that only counts their bits.

The syntax is written once against `Writer`, so a decision is priced by the very code that would write it.
"""

from abc import ABC, abstractmethod
from math import ceil

from minivvc.bitstream.contexts import FIRST, initial_contexts
from minivvc.bitstream.nal import Trace
from minivvc.standard.cabac import ArithmeticEncoder, Context
from minivvc.standard.video_format import VideoFormat


class Writer(ABC):
    """Binarisations (H.266 9.3.3), built on two kinds of bin. Each element is called by its name in the standard."""

    @abstractmethod
    def bin(self, name: str, value: int, increment: int = 0) -> None:
        """Write one bin, coded with context number `increment` of the element."""

    @abstractmethod
    def bypass(self, bins: int, length: int) -> None:
        """Write bins that cost one bit each."""

    def element(self, name: str, value: int) -> None:  # noqa: B027 (only tracing needs it)
        """Announce the element that the next bins belong to."""

    def flag(self, name: str, value: int, increment: int = 0) -> None:
        self.element(name, value)
        self.bin(name, value, increment)

    def fixed(self, name: str, value: int, length: int) -> None:
        self.element(name, value)
        self.bypass(value, length)

    def unary(self, name: str, value: int, largest: int, with_context: int = 1) -> None:
        """Write `value` ones, and a zero unless it is the largest. Up to two bins have contexts."""
        self.element(name, value)
        length = value + 1 if value < largest else value
        if with_context:
            self.bin(name, value > 0)
        if with_context > 1 and length > 1:
            self.bin(name, value > 1, 1)
        if length > with_context:
            self.bypass((1 << length - with_context) - 1 - (value < largest), length - with_context)

    def exp_golomb(self, value: int, order: int) -> None:
        """Write ones and a zero that say how long the rest is, then the rest."""
        value += 1 << order
        length = value.bit_length() - 1
        self.bypass(((2 << length - order) - 2 << length) + value - (1 << length), 2 * length - order + 1)


class SliceWriter(Writer):
    """Codes the data of one slice with CABAC."""

    def __init__(self, video: VideoFormat, is_intra: bool, qp: int, trace: Trace | None = None) -> None:
        self._video = video
        self._trace = trace
        self.contexts = initial_contexts(is_intra, qp)
        self.encoder = ArithmeticEncoder()

    def element(self, name: str, value: int) -> None:
        if self._trace:
            self._trace(name, int(value))

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        self.encoder.encode(self.contexts[FIRST[name] + increment], int(value))

    def bypass(self, bins: int, length: int) -> None:
        for position in reversed(range(length)):
            self.encoder.encode_bypass((int(bins) >> position) & 1)

    def finish(self) -> bytes:
        return with_zero_words(self.encoder.finish(), self.encoder.bins, self._video)


class BitCounter(Writer):
    """Adds up what bins would cost with the present probabilities of some contexts, and leaves those unchanged."""

    def __init__(self, contexts: list[Context]) -> None:
        self._contexts = contexts
        self.bits = 0.0

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        self.bits += self._contexts[FIRST[name] + increment].bits(value)

    def bypass(self, bins: int, length: int) -> None:
        self.bits += length


def with_zero_words(data: bytes, bins: int, video: VideoFormat) -> bytes:
    """Pad a slice that has more bins for each byte than the standard allows, with cabac_zero_words.

    Each of them grows to three bytes in the NAL unit. The bin that ends the slice counts too.
    """
    samples = video.coded_width * video.coded_height * 3 // 2
    free_bins = samples * video.bit_depth / 32
    missing = (bins + 1 - free_bins) * 3 / 32 - len(data)
    return data + b"\0\0" * ceil(missing / 3)
