"""The coding unit (CU): a block, one way of predicting it, and which planes have a residual (H.266 7.4.12.5)."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.motion import Motion, moved_apart

CTU_SIZE = 64  # a picture is cut into coding tree units (CTUs), and each of those into CUs
MIN_SIZE = 8
SIDES = tuple(1 << bits for bits in range(MIN_SIZE.bit_length() - 1, CTU_SIZE.bit_length()))
SUB_BLOCK = 16  # DMVR and BDOF refine a CU in parts of at most this side
LUMA, CB, CR = 1, 2, 4  # the coded block flags (cbf): a plane's bit is set if it has a residual
ALL_PLANES = LUMA | CB | CR


class Block(NamedTuple):
    """A rectangle of samples. Each side is a power of two, and the block's position is a multiple of it."""

    x: int
    y: int
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        """Return the index of the block in a plane: `plane[block.slices]`."""
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def in_plane(self, plane: int) -> "Block":
        """Return the part of plane 0, 1 or 2 that a luma block covers. Chroma has half the samples each way."""
        return Block(self.x // 2, self.y // 2, self.width // 2, self.height // 2) if plane else self


class Kind(IntEnum):
    """How a CU is predicted."""

    INTRA = 0
    AMVP = 1
    MERGE = 2
    MMVD = 3


@dataclass(slots=True, unsafe_hash=True)
class Intra:
    """Predict from the samples above and to the left."""

    luma: int  # 0 planar, 1 DC, 2..66 angles
    chroma: int = 4  # intra_chroma_pred_mode; 4 follows luma
    motion = None
    kind = Kind.INTRA


@dataclass(slots=True, unsafe_hash=True)
class Merge:
    """Copy the motion of an entry in the merge list."""

    candidate: int
    motion: Motion
    kind = Kind.MERGE


@dataclass(slots=True, unsafe_hash=True)
class Mmvd:
    """Take merge candidate 0 or 1, and move it a step along one axis."""

    base: int
    step: int
    direction: int
    motion: Motion
    kind = Kind.MMVD

    @property
    def choice(self) -> tuple[int, int, int]:
        return self.base, self.step, self.direction


class Difference(NamedTuple):
    """A vector as AMVP sends it: which of two predictors, and the rest (the MVD)."""

    predictor: int = 0
    x: int = 0
    y: int = 0


@dataclass(slots=True, unsafe_hash=True)
class Amvp:
    """Send the motion explicitly, as a difference for each list."""

    differences: tuple[Difference, Difference]
    motion: Motion
    shift: int = 2  # AmvrShift: the differences count in 2**shift sixteenths of a sample
    kind = Kind.AMVP


Mode = Intra | Merge | Mmvd | Amvp


class CodingUnit:
    block: Block
    qt_depth: int  # the quad splits above it
    mode: Mode
    cbf: int
    kind: Kind
    motion: Motion | None
    is_intra: bool
    is_skip: bool  # whether it is merged and has no residual, which costs little more than an index
    dmvr_offsets: Annotated[NDArray[np.int32], 3] | None  # as `dmvr.search` found them, if any moved
    qp: int  # as a decoder derives it; `QpMap` sets these two when the CU is written
    qp_delta: int | None  # the difference from the predicted QP, if this CU sends it

    def __init__(self, block: Block, qt_depth: int, mode: Mode, cbf: int) -> None:
        self.block = block
        self.qt_depth = qt_depth
        self.mode = mode
        self.cbf = cbf
        self.kind = mode.kind
        self.motion = mode.motion
        self.is_intra = mode.kind == Kind.INTRA
        self.is_skip = not cbf and mode.kind >= Kind.MERGE
        self.dmvr_offsets = None

    def __repr__(self) -> str:
        return f"CodingUnit({self.block}, qt_depth={self.qt_depth}, mode={self.mode}, cbf={self.cbf})"

    def refined_motion(self, x: int, y: int) -> Motion | None:
        """Return the motion at a luma position, as later pictures see it: after DMVR."""
        if self.motion is None or self.dmvr_offsets is None:
            return self.motion
        row, column = (y - self.block.y) // SUB_BLOCK, (x - self.block.x) // SUB_BLOCK
        return moved_apart(self.motion, self.dmvr_offsets[row, column, 0], self.dmvr_offsets[row, column, 1])
