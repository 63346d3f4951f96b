"""The full check: code a block with a mode for real, and keep the one with the least SSE + lambda x bits."""

from math import inf
from typing import NamedTuple

from minivvc.encoder.context import Context
from minivvc.encoder.kernels.copying import cut_out, paste
from minivvc.encoder.kernels.inter import predict_inter
from minivvc.encoder.kernels.intra import Surroundings, predict_intra
from minivvc.encoder.kernels.residual import code_residual
from minivvc.jit.compiler import Matrices
from minivvc.standard.intra_modes import chroma_mode
from minivvc.standard.picture import Neighbours
from minivvc.standard.transform import MAX_FREQUENCIES
from minivvc.standard.unit import ALL_PLANES, Block, CodingUnit, Intra, Mode


class Decision(NamedTuple):
    """A CU that is ready to be written."""

    unit: CodingUnit
    levels: Matrices | None
    distortion: float


class Contest:
    """The modes of one block compete here. Only the best so far is kept."""

    def __init__(self, context: Context, block: Block, near: Neighbours) -> None:
        self.context, self.block, self.near = context, block, near
        self.desk = context.space.desks[block.size]
        self.unit: CodingUnit  # the winner, once a mode has entered
        self.cost = self.distortion = inf
        self.coarse_cost = inf  # the least SATD cost seen, for judging which modes deserve to enter
        cut_out(context.space.source, block, self.desk.original)

    def enter(self, mode: Mode, planes: int = ALL_PLANES) -> None:
        """Try a mode with a residual in these planes, and without any."""
        context, block, desk = self.context, self.block, self.desk
        trial = desk.spare
        if isinstance(mode, Intra):
            predict_intra(self.surroundings(), mode.luma, chroma_mode(mode), trial.prediction)
        else:
            predict_inter(context.space.references, block, mode.motion, trial.prediction)
        predicted, reconstructed, level_bits, coded = code_residual(trial, block.size, context.quantiser, planes)
        before = self.cost
        if coded:
            self._consider(CodingUnit(block, mode, coded), reconstructed, level_bits)
        self._consider(CodingUnit(block, mode, 0), predicted, 0.0)
        if self.cost < before:
            desk.best, desk.spare = trial, desk.best

    def _consider(self, unit: CodingUnit, distortion: float, level_bits: float) -> None:
        context = self.context
        cost = distortion + context.lagrangian * level_bits
        if cost < self.cost:
            cost += context.lagrangian * context.counter.bits_of(context.syntax.coding_unit, unit, self.near)
            if cost < self.cost:
                self.unit, self.cost, self.distortion = unit, cost, distortion

    def surroundings(self) -> Surroundings:
        """Which decoded samples intra prediction may use."""
        picture, near, (x, y, size) = self.context.picture, self.near, self.block
        above = min(2 * size if near.b0 else size, picture.width - x) if near.above else 0
        left = min(2 * size if near.a0 else size, picture.height - y) if near.left else 0
        return Surroundings(self.context.planes, self.block, above, left, self.context.quantiser.bit_depth)

    def adopt(self) -> Decision:
        """Put the winner in the picture, where the next blocks can build on it."""
        context, unit, best = self.context, self.unit, self.desk.best
        paste(best.prediction, best.reconstruction, unit.coded, self.block, context.planes)
        context.picture.add(unit)
        if context.observer:
            context.observer.adopt(self)
        levels = best.levels[:, :MAX_FREQUENCIES, :MAX_FREQUENCIES].copy() if unit.coded else None
        return Decision(unit, levels, self.distortion)
