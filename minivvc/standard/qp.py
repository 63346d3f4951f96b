"""The QP of each CU (H.266 8.7.1), where it may change from one CTU to the next.

A CTU's QP is sent as a difference from the QP before it, and only with its first residual. The CUs that come
earlier in the CTU have no levels to scale, but deblocking takes them to have the predicted QP.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import MIN_SIZE, Block, CodingUnit


class QpMap:
    _cells: Annotated[NDArray[np.int32], 2]  # the QP of each 8x8 cell
    _can_change: bool
    _bit_depth: int
    _current: int  # the QP that a decoder would take for the next CU
    _wanted: int  # that of the CTU
    _is_due: bool  # whether the CTU has yet to send it

    def __init__(self, sequence: Sequence, slice_qp: int) -> None:
        video = sequence.video
        self._sequence = sequence
        self._cells = np.zeros((video.coded_height // MIN_SIZE, video.coded_width // MIN_SIZE), np.int32)
        self._can_change = sequence.cu_qp_delta
        self._bit_depth = video.bit_depth
        self._current = self._wanted = slice_qp
        self._is_due = False

    def start_ctu(self, ctu: Block, qp: int) -> None:
        if ctu.x == 0 and ctu.y > 0:
            self._current = int(self._cells[ctu.y // MIN_SIZE - 1, 0])
        self._wanted = qp
        self._is_due = self._can_change
        self._fill(ctu, qp)

    def add(self, unit: CodingUnit) -> None:
        """Enter the next CU, and give it its QP and any difference that it has to send."""
        unit.qp_delta = None
        if self._is_due and unit.cbf:
            depth_offset = 6 * (self._bit_depth - 8)
            half = 32 + depth_offset // 2  # QPs wrap around, and a difference goes the shorter way
            unit.qp_delta = (self._wanted - self._current + half) % (2 * half) - half
            self._current = self._wanted
            self._is_due = False
        elif self._current != self._wanted:
            self._fill(unit.block, self._current)
        unit.qp = self._current

    def cells(self) -> NDArray[np.int32]:
        """Return the QPs of luma and of chroma, as an array [row, column, kind]."""
        both = [(qp, self._sequence.chroma_qp(qp)) for qp in range(self._cells.min(), self._cells.max() + 1)]
        return np.asarray(np.array(both, np.int32).take(self._cells - self._cells.min(), axis=0))

    def _fill(self, block: Block, qp: int) -> None:
        x, y, width, height = block
        self._cells[y // MIN_SIZE : (y + height) // MIN_SIZE, x // MIN_SIZE : (x + width) // MIN_SIZE] = qp
