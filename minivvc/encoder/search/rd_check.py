"""The rate-distortion (RD) check: code a block with a mode for real, and keep the least SSE + lambda x bits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from minivvc.dsp.search.copying import cut_out
from minivvc.dsp.search.intra import Surroundings, predict_intra
from minivvc.dsp.search.merge import MOVED, predict_inter
from minivvc.dsp.search.residual import Trial, code_residual
from minivvc.encoder.search.buffers import BlockBuffers, PictureBuffers
from minivvc.encoder.search.decisions import Decision
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.jit.objects import kept
from minivvc.standard.intra_modes import chroma_mode
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node
from minivvc.standard.unit import ALL_PLANES, Amvp, Block, CodingUnit, Intra, Merge, Mode

Coded = tuple[float, float, float, int]  # what `code_residual` returns


@dataclass
class Attempt:
    """A mode that has had the check. Observers read these."""

    mode: Mode
    coded: Coded
    earlier: "Attempt | None"


class RdCheck:
    """The modes of one block compete here. Only the best so far is kept."""

    buffers: PictureBuffers
    block_buffers: BlockBuffers
    estimator: RateEstimator
    node: Node
    block: Block
    near: Neighbours
    parent: CodingUnit | None  # the best CU for the larger block that this one is a part of

    unit: CodingUnit  # the winner, once a mode has been tried
    cost: float
    distortion: float
    best: Trial  # its samples
    features: Sequence[float]  # what early termination makes of it, once that has looked
    _spare: Trial

    coarse_cost: float  # the least SATD cost seen, for judging which modes deserve the check
    motions: Sequence[tuple[float, Amvp]]  # the motion search's best finds, once it has run
    latest: Attempt | None

    def __init__(
        self, buffers: PictureBuffers, estimator: RateEstimator, node: Node, near: Neighbours, parent: CodingUnit | None
    ) -> None:
        self.buffers = buffers
        self.estimator = estimator
        self.node = node
        self.block = node.block
        self.near = near
        self.parent = parent
        self.block_buffers = buffers.workspace.of(node.block)
        self.best, self._spare = self.block_buffers.trials
        self.motions = ()
        self.start_again()
        cut_out(buffers.source, node.block, self.block_buffers.original)

    def start_again(self) -> None:
        self.cost = self.distortion = self.coarse_cost = inf
        self.latest = None

    def try_mode(self, mode: Mode, planes: int = ALL_PLANES) -> None:
        """Try a mode with a residual in these planes, and without any."""
        predicted, reconstructed, level_bits, cbf = coded = self._code(mode, planes)
        self.latest = Attempt(mode, coded, self.latest)
        before = self.cost
        if cbf and reconstructed + self.estimator.lagrangian * level_bits < self.cost:
            self._consider(mode, cbf, reconstructed, level_bits)
        if predicted < self.cost:
            self._consider(mode, 0, predicted, 0.0)
        if self.cost < before:
            self.best, self._spare = self._spare, self.best
            self.features = ()

    def _code(self, mode: Mode, planes: int) -> Coded:
        """Predict, quantise and reconstruct, in the spare trial."""
        buffers = self.buffers
        trial = self._spare
        if isinstance(mode, Intra):
            predict_intra(self.surroundings(), mode.luma, chroma_mode(mode), trial.prediction)
        else:
            candidate = mode.candidate if isinstance(mode, Merge) else -1
            merged = self.block_buffers.merged
            predict_inter(
                buffers.references, buffers.refiners, self.block, mode.motion, candidate, merged, trial.prediction
            )
        return code_residual(trial, self.estimator.quantiser, planes)

    def _consider(self, mode: Mode, cbf: int, distortion: float, level_bits: float) -> None:
        unit = CodingUnit(self.block, self.node.qt_depth, mode, cbf)
        cost = distortion + self.estimator.lagrangian * (level_bits + self.estimator.bits_of_unit(unit, self.near))
        if cost < self.cost:
            self.unit = unit
            self.cost = cost
            self.distortion = distortion

    def surroundings(self) -> Surroundings:
        """Return which decoded samples intra prediction may use."""
        buffers = self.buffers
        above, left = buffers.picture.decoded_edges(self.block)
        return Surroundings(buffers.planes, self.block, above, left, buffers.references.bit_depth)

    def decision(self) -> Decision:
        """Return the winner, with copies of its samples, since the next block takes over the buffers."""
        unit = self.unit
        best = self.best
        merged = self.block_buffers.merged
        if isinstance(unit.mode, Merge) and merged.states[unit.mode.candidate] == MOVED:
            unit.dmvr_offsets = kept(merged.offsets[unit.mode.candidate])
        if not unit.cbf:
            return Decision(unit, self.cost, self.distortion, kept(best.prediction), best.levels)
        return Decision(unit, self.cost, self.distortion, kept(best.reconstruction), kept(best.levels))
