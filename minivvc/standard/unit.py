"""The coding unit (CU): a square block, one way of predicting it, and which planes have a residual."""

from typing import NamedTuple

from minivvc.standard.motion import Motion

CTU_SIZE = 64
MIN_SIZE = 8
LUMA, CB, CR = 1, 2, 4  # bits of CodingUnit.coded
ALL_PLANES = LUMA | CB | CR


class Block(NamedTuple):
    """A square of luma samples."""

    x: int
    y: int
    size: int


class Intra(NamedTuple):
    """Predict from the samples above and to the left."""

    luma: int  # 0 planar, 1 DC, 2..66 angles
    chroma: int = 4  # intra_chroma_pred_mode; 4 follows luma
    motion: None = None


class Merge(NamedTuple):
    """Copy the motion of an entry in the merge list."""

    candidate: int
    motion: Motion


class Mmvd(NamedTuple):
    """Take merge candidate 0 or 1, and move it a step along one axis."""

    base: int
    step: int
    direction: int
    motion: Motion


class Difference(NamedTuple):
    """A vector as AMVP sends it: which of two predictors, and the rest in quarter samples."""

    predictor: int = 0
    x: int = 0
    y: int = 0


class Amvp(NamedTuple):
    """Send the motion explicitly, as a difference for each list."""

    differences: tuple[Difference, Difference]
    motion: Motion


Mode = Intra | Merge | Mmvd | Amvp


class CodingUnit:
    __slots__ = ("block", "coded", "is_skip", "mode")

    def __init__(self, block: Block, mode: Mode, coded: int) -> None:
        self.block, self.mode = block, mode
        self.coded = coded  # the planes with a residual
        self.is_skip = not coded and type(mode) in (Merge, Mmvd)  # which costs little more than an index

    @property
    def kind(self) -> str:
        """One of KINDS."""
        if isinstance(self.mode, Merge):
            return "merge" if self.coded else "skip"
        return type(self.mode).__name__.lower()


KINDS = ("intra", "amvp", "merge", "skip", "mmvd")
