"""One interface for slice data, with three uses: count the bits, write them, or write and trace them.

The syntax is written once against `Writer`, so a decision is priced by the very code that would write it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from math import ceil
from typing import NamedTuple

import numpy as np

from minivvc.bitstream.contexts import CU_CONTEXTS, FIRST, NAMES, initial_contexts
from minivvc.dsp import cabac, residual
from minivvc.jit.compiler import FloatMatrix, Floats, Matrix
from minivvc.standard.video_format import VideoFormat

Trace = Callable[[str, int], None]  # takes each syntax element's name and value


class Writer(ABC):
    """Binarisations (H.266 9.3.3), built on two kinds of bin. Each element is called by its name in the standard."""

    @abstractmethod
    def bin(self, name: str, value: int, increment: int = 0) -> None:
        """One bin, coded with context number `increment` of the element."""

    @abstractmethod
    def bypass(self, bins: int, length: int) -> None:
        """Bins that cost one bit each."""

    def element(self, name: str, value: int) -> None:  # noqa: B027 (only tracing needs it)
        """Announce the element that the next bins belong to."""

    def flag(self, name: str, value: int, increment: int = 0) -> None:
        self.element(name, value)
        self.bin(name, value, increment)

    def fixed(self, name: str, value: int, length: int) -> None:
        self.element(name, value)
        self.bypass(value, length)

    def unary(self, name: str, value: int, largest: int, with_context: int = 1) -> None:
        """`value` ones, and a zero unless it is the largest. Up to two bins have contexts."""
        self.element(name, value)
        length = value + 1 if value < largest else value
        if with_context:
            self.bin(name, value > 0)
        if with_context > 1 and length > 1:
            self.bin(name, value > 1, 1)
        if length > with_context:
            self.bypass((1 << length - with_context) - 1 - (value < largest), length - with_context)

    def exp_golomb(self, value: int, order: int) -> None:
        """Ones and a zero that say how long the rest is, then the rest."""
        value += 1 << order
        length = value.bit_length() - 1
        self.bypass(((2 << length - order) - 2 << length) + value - (1 << length), 2 * length - order + 1)


class BitCounter(Writer):
    """Adds up what bins would cost with a coder's contexts as they were at the last `refresh`."""

    def __init__(self) -> None:
        self.prices = np.zeros((len(NAMES), 2))  # [context, bin], shared with the residual kernels
        self.bits = 0.0
        self._prices: list[list[float]] = []

    def refresh(self, contexts: Matrix) -> None:
        cabac.price_bins(contexts, self.prices)
        self._prices = self.prices[:CU_CONTEXTS].tolist()

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        self.bits += self._prices[FIRST[name] + increment][value]

    flag = bin

    def bypass(self, bins: int, length: int) -> None:
        self.bits += length

    def fixed(self, name: str, value: int, length: int) -> None:
        self.bits += length


class Bins(NamedTuple):
    """How often each of several choices uses each bin, so that one product prices them all."""

    uses: FloatMatrix  # [choice, 2 x context + value]
    bypassed: Floats  # [choice]

    def bits(self, prices: FloatMatrix) -> Floats:
        return self.uses.dot(prices.ravel()[: 2 * CU_CONTEXTS]) + self.bypassed  # type: ignore[no-any-return]


class BinLists(Writer):
    """Notes which bins some syntax is made of, for choices that are priced again and again."""

    def of(self, write: Callable[..., None], choices: Iterable[tuple[int, ...]]) -> Bins:
        rows = []
        for choice in choices:
            self._row = np.zeros(2 * CU_CONTEXTS + 1)
            write(*choice)
            rows.append(self._row)
        table = np.array(rows)
        return Bins(table[:, :-1].copy(), table[:, -1].copy())

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        self._row[2 * (FIRST[name] + increment) + value] += 1

    def bypass(self, bins: int, length: int) -> None:
        self._row[-1] += length


class SliceWriter(Writer):
    """Writes the data of one slice."""

    def __init__(self, video: VideoFormat, is_intra: bool, qp: int) -> None:
        samples = video.coded_width * video.coded_height * 3 // 2
        self._free_bins = samples * video.bit_depth / 32
        self._bins = residual.new_bin_list()
        self.coder = cabac.new_coder(initial_contexts(is_intra, qp), capacity=6 * samples + 64)

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        cabac.write_bin(self.coder, FIRST[name] + increment, int(value))

    def bypass(self, bins: int, length: int) -> None:
        cabac.write_bypass(self.coder, int(bins), length)

    def residual(self, levels: Matrix, width: int, height: int, is_luma: bool) -> None:
        residual.write_residual(self.coder, levels, width, height, is_luma, self._bins)

    def bins(self) -> int:
        return int(self.coder.registers[cabac.BINS])

    def position(self) -> float:
        """The bits spent so far, with the fraction that the narrowed interval stands for."""
        registers = self.coder.registers
        return float(8 * int(registers[cabac.WRITTEN]) + registers[cabac.HELD] + np.log2(510 / registers[cabac.RANGE]))

    def finish(self) -> bytes:
        self.element("end_of_slice_one_bit", 1)
        length = cabac.terminate(self.coder)
        # The standard caps the bins per byte. A slice that packs more is padded with cabac_zero_words,
        # each of which grows to three bytes in the NAL unit.
        missing = (self.bins() + 1 - self._free_bins) * 3 / 32 - length
        return self.coder.output[:length].tobytes() + b"\0\0" * ceil(missing / 3)


class TracingWriter(SliceWriter):
    """Also reports every element that it writes."""

    def __init__(self, video: VideoFormat, is_intra: bool, qp: int, trace: Trace) -> None:
        super().__init__(video, is_intra, qp)
        self._trace = trace

    def element(self, name: str, value: int) -> None:
        self._trace(name, int(value))

    def residual(self, levels: Matrix, width: int, height: int, is_luma: bool) -> None:
        super().residual(levels, width, height, is_luma)
        for name, value in residual.elements(self._bins):
            self._trace(name, value)
