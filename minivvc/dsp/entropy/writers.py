"""The twins of `bitstream.writers`: a `Writer` that fills a list of bins, and the coder of a slice's lists."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from minivvc.bitstream.contexts import FIRST, NAMES
from minivvc.bitstream.writers import Writer, with_zero_words
from minivvc.dsp.entropy import bins, cabac
from minivvc.dsp.entropy.bins import ELEMENT, MORE, NODE, RESIDUAL, add_bin, add_bypass, put_bins
from minivvc.dsp.entropy.cabac import Coder
from minivvc.dsp.entropy.residual import residual_coding
from minivvc.dsp.entropy.residual_contexts import SUB_BLOCK
from minivvc.jit.compiler import kernel
from minivvc.jit.layout import TEXTS, number_of, text_of
from minivvc.jit.memory import Floats, Ints, Matrix
from minivvc.standard.video_format import VideoFormat

NO_ROWS = np.zeros((0, 4), np.int32)
_FIRST = np.zeros(TEXTS, np.int32)  # each element's first context, by the number of its name
_FIRST[[number_of(name) for name in FIRST]] = list(FIRST.values())

_IN_RESIDUAL = {
    bins.X_PREFIX: "last_sig_coeff_x_prefix",
    bins.Y_PREFIX: "last_sig_coeff_y_prefix",
    bins.X_SUFFIX: "last_sig_coeff_x_suffix",
    bins.Y_SUFFIX: "last_sig_coeff_y_suffix",
    bins.REMAINDER: "abs_remainder",
    bins.WHOLE_LEVEL: "dec_abs_level",
    bins.SIGN: "coeff_sign_flag",
}


@kernel
def _finish(coder: Coder, last_rows: Matrix, positions: Floats) -> int:
    put_bins(coder, last_rows, positions)
    return cabac.terminate(coder)


class BinList(Writer):
    rows: Matrix
    _first: Ints

    def __init__(self, capacity: int) -> None:
        self.rows = np.empty((capacity, 4), np.int32)
        self._first = _FIRST
        self.clear()

    def clear(self) -> None:
        self.rows[0, 0] = 1

    def element(self, name: str, value: int) -> None:
        add_bypass(self.rows, ELEMENT, value, number_of(name), 0)

    def bin(self, name: str, value: int, increment: int = 0) -> None:
        add_bin(self.rows, self._first[number_of(name)] + increment, value)

    def bypass(self, bins: int, length: int) -> None:
        add_bypass(self.rows, MORE, 0, bins, length)

    def start_node(self) -> None:
        add_bypass(self.rows, NODE, 0, 0, 0)

    def residual(self, levels: Matrix, width: int, height: int, plane: int) -> None:
        add_bypass(self.rows, RESIDUAL, plane, 0, 0)
        residual_coding(levels, width, height, plane == 0, self.rows)

    def in_use(self) -> Matrix:
        rows = self.rows
        return rows[1 : rows[0, 0]]


class SliceWriter:
    """Codes the data of one slice, list by list."""

    coder: Coder
    positions: Floats  # in bits: where the latest list began, and then where each row ended

    def __init__(self, video: VideoFormat, is_intra: bool, qp: int, measured_rows: int = 0) -> None:
        self._video = video
        capacity = 9 * video.coded_width * video.coded_height + 64
        self.coder = cabac.new_coder(cabac.initial_contexts(is_intra, qp), capacity)
        self.positions = np.zeros(measured_rows)

    def write(self, rows: Matrix) -> None:
        if len(self.positions):
            self.positions[0] = cabac.position(self.coder)
        put_bins(self.coder, rows, self.positions)

    def bins(self) -> int:
        return int(self.coder.registers[cabac.BINS])

    def finish(self, last_rows: Matrix = NO_ROWS) -> bytes:
        length = _finish(self.coder, last_rows, self.positions)
        return with_zero_words(self.coder.output[:length].tobytes(), self.bins(), self._video)


class Element(NamedTuple):
    """A syntax element, as it was written."""

    name: str
    value: int
    plane: int | None  # of its residual, if it is a part of one
    contexts: list[int]  # of those of its bins that have one, counted from the element's first
    bits: float


def elements_by_node(rows: Matrix, positions: Floats) -> Iterator[list[Element]]:
    """Read a CTU's list back, and yield the elements of each node of its coding tree."""
    starts = np.flatnonzero(rows[:, bins.KIND] == NODE)[1:]
    for own, bits in zip(np.split(rows, starts), np.split(np.diff(positions[: len(rows) + 1]), starts), strict=True):
        found: list[Element] = []
        plane = None
        for (kind, value, name, _), spent in zip(own[1:].tolist(), bits[1:].tolist(), strict=True):
            if kind == RESIDUAL:
                plane = value
                continue
            if kind == ELEMENT:
                found.append(Element(text_of(name), value, None, [], 0.0))
            elif kind in _IN_RESIDUAL or kind >= SUB_BLOCK:  # In a residual, each flag is an element of its own.
                found.append(Element(_IN_RESIDUAL.get(kind) or NAMES[kind], value, plane, [], 0.0))
            if kind >= 0:
                found[-1].contexts.append(kind - FIRST[NAMES[kind]])
            found[-1] = found[-1]._replace(bits=found[-1].bits + spent)
        yield found
