"""From modes and levels to samples. An encoder must predict from what a decoder has, so both run this same code."""

from collections.abc import Iterator

import numpy as np

from minivvc.standard import dequantise, inverse_transform, predict_intra
from minivvc.standard.integers import Array, clip_samples
from minivvc.standard.inter import Planes, predict_inter
from minivvc.standard.interpolation import cut_out
from minivvc.standard.intra_modes import chroma_mode
from minivvc.standard.picture import Picture, Slice
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import Node
from minivvc.standard.unit import CTU_SIZE, Block, CodingUnit, Intra, Mode


class Reconstruction:
    """One picture, as far as it is decoded. `decoded` has the earlier ones, by picture order count (POC)."""

    def __init__(self, sequence: Sequence, header: Slice, qp: int, decoded: dict[int, Planes]) -> None:
        self.sequence = sequence
        self.qp = qp
        self.picture = Picture(header, sequence, collocated=None)  # the coding units (CUs) so far
        self.references = [[decoded[poc] for poc in pocs] for pocs in header.references]  # list 0 and list 1
        whole = Block(0, 0, self.picture.width, self.picture.height)
        self.planes = [np.full(whole.in_plane(plane).shape, 128, np.uint8) for plane in range(3)]

    def ctus(self) -> Iterator[Node]:
        """Yield the coding tree units (CTUs) of 64x64 samples, row by row."""
        for y in range(0, self.picture.height, CTU_SIZE):
            self.picture.hmvp = ()  # the history of recent motions starts afresh in each row
            for x in range(0, self.picture.width, CTU_SIZE):
                yield Node(Block(x, y, CTU_SIZE, CTU_SIZE), qt_depth=0, bt_left=0)

    def predict(self, block: Block, mode: Mode, plane: int) -> Array:
        if not isinstance(mode, Intra):
            return predict_inter(self.references, block, mode.motion, plane)
        # Intra prediction may use only those samples above and to the left that a decoder already has.
        decoded = [length // 2 if plane else length for length in self.picture.decoded_edges(block)]
        number = chroma_mode(mode) if plane else mode.luma
        return predict_intra(self.planes[plane], block.in_plane(plane), number, decoded=decoded, chroma=plane > 0)

    def with_residual(self, prediction: Array, levels: Array) -> Array:
        return clip_samples(prediction + inverse_transform(dequantise(levels, self.qp)), bit_depth=8)

    def add(self, unit: CodingUnit, samples: list[Array]) -> None:
        """Enter a CU, so that later ones can take their samples, their motion and their modes from it."""
        self.picture.add(unit)
        for plane in range(3):
            self.planes[plane][unit.block.in_plane(plane).slices] = samples[plane]


def resized(frame: Planes, width: int, height: int) -> Planes:
    """Crop a frame, or extend it by repeating its edges. The sides of a coded picture are multiples of 8."""
    whole = Block(0, 0, width, height)
    return tuple(cut_out(samples, *whole.in_plane(plane)).astype(np.uint8) for plane, samples in enumerate(frame))
