"""The twins of `bitstream.writers`, around the compiled coder, and two more writers that only the tuned encoder needs.

This `BitCounter` looks up the bits in a table, which the residual kernels share, and which is refreshed now and then.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from minivvc.bitstream.contexts import CONTEXT, CU_CONTEXTS, FIRST, NAMES
from minivvc.bitstream.writers import Trace, Writer, with_zero_words
from minivvc.dsp.entropy import cabac, residual
from minivvc.jit.compiler import FloatMatrix, Floats, Matrix
from minivvc.standard.cabac import FIRST_RANGE
from minivvc.standard.video_format import VideoFormat


class BitCounter(Writer):
    """Adds up what bins would cost with a coder's contexts as they were at the last `refresh`."""

    def __init__(self) -> None:
        self.bin_bits = np.zeros((len(NAMES), 2))  # [context, bin], shared with the residual kernels
        self.bits = 0.0
        self._bin_bits: list[list[float]] = []

    def refresh(self, contexts: Matrix) -> None:
        cabac.estimate_bits(contexts, self.bin_bits)
        self._bin_bits = self.bin_bits[:CU_CONTEXTS].tolist()

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        self.bits += self._bin_bits[FIRST[name] + increment][value]

    flag = bin

    def bypass(self, bins: int, length: int) -> None:
        self.bits += length

    def fixed(self, name: str, value: int, length: int) -> None:
        self.bits += length


class Bins(NamedTuple):
    """How often each of several choices uses each bin, so that one product gives the bits of all."""

    uses: FloatMatrix  # [choice, 2 x context + value]
    bypassed: Floats  # [choice]

    def bits(self, bin_bits: FloatMatrix) -> Floats:
        return self.uses.dot(bin_bits.ravel()[: 2 * CU_CONTEXTS]) + self.bypassed  # type: ignore[no-any-return]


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
    """Writes the data of one slice. It keeps a list of its `calls`, so that a fault can be tracked down afterwards."""

    def __init__(self, video: VideoFormat, is_intra: bool, qp: int) -> None:
        samples = video.coded_width * video.coded_height * 3 // 2
        self.calls: list[tuple[Any, ...]] = []  # a method's name, and its arguments
        self._video = video
        self._bins = residual.new_bin_list()
        self.coder = cabac.new_coder(cabac.initial_contexts(is_intra, qp), capacity=6 * samples + 64)

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        self.calls.append(("bin", name, value, increment))
        cabac.write_bin(self.coder, FIRST[name] + increment, int(value))

    def bypass(self, bins: int, length: int) -> None:
        self.calls.append(("bypass", bins, length))
        cabac.write_bypass(self.coder, int(bins), length)

    def residual(self, levels: Matrix, width: int, height: int, is_luma: bool) -> None:
        self.calls.append(("residual", levels, width, height, is_luma))
        residual.write_residual(self.coder, levels, width, height, is_luma, self._bins)

    def bins(self) -> int:
        return int(self.coder.registers[cabac.BINS])

    def position(self) -> float:
        """Return the bits spent so far, with the fraction that the narrowed interval stands for."""
        registers = self.coder.registers
        whole = 8 * int(registers[cabac.WRITTEN]) + int(registers[cabac.HELD])
        return float(whole + np.log2(FIRST_RANGE / registers[cabac.RANGE]))

    def finish(self) -> bytes:
        self.element("end_of_slice_one_bit", 1)
        length = cabac.terminate(self.coder)
        return with_zero_words(self.coder.output[:length].tobytes(), self.bins(), self._video)


class TracingWriter(SliceWriter):
    """Also reports every element that it writes, and after it the context of each bin that has one."""

    def __init__(self, video: VideoFormat, is_intra: bool, qp: int, trace: Trace) -> None:
        super().__init__(video, is_intra, qp)
        self._trace = trace

    def element(self, name: str, value: int) -> None:
        self._trace(name, int(value))

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        super().bin(name, value, increment)
        self._trace(CONTEXT, int(increment))

    def residual(self, levels: Matrix, width: int, height: int, is_luma: bool) -> None:
        super().residual(levels, width, height, is_luma)
        for name, value in residual.elements(self._bins):
            self._trace(name, value)
