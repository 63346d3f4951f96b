"""The rate-distortion (RD) check: code a block with a mode for real, and keep the least SSE + lambda x bits."""

from collections.abc import Iterator
from math import inf

from minivvc.dsp.search.copying import cut_out
from minivvc.dsp.search.intra import Surroundings, predict_intra
from minivvc.dsp.search.merge import MOVED, predict_inter
from minivvc.dsp.search.residual import code_residual
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.decisions import Decision
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.standard.intra_modes import chroma_mode
from minivvc.standard.picture import Neighbours
from minivvc.standard.transform import MAX_FREQUENCIES
from minivvc.standard.tree import Node
from minivvc.standard.unit import ALL_PLANES, CodingUnit, Intra, Merge, Mode

Coded = tuple[float, float, float, int]  # what `code_residual` returns


class RdCheck:
    """The modes of one block compete here. Only the best so far is kept."""

    def __init__(
        self, buffers: PictureBuffers, estimator: RateEstimator, node: Node, near: Neighbours, parent: CodingUnit | None
    ) -> None:
        self.buffers = buffers
        self.estimator = estimator
        self.node = node
        self.block = block = node.block
        self.near = near
        self.parent = parent  # the best CU for the larger block that this one is a part of
        self.block_buffers = buffers.by_shape[block.width, block.height]
        self.best, self._spare = self.block_buffers.trials
        self.unit: CodingUnit  # the winner, once a mode has been tried
        self.cost = self.distortion = inf
        self.coarse_cost = inf  # the least SATD cost seen, for judging which modes deserve the check
        self.motions: list[tuple[float, Mode]] | None = None  # the motion search's best finds, once it has run
        self._surroundings: Surroundings | None = None
        self._checked: list[tuple[Mode, Coded]] = []
        cut_out(buffers.source, block, self.block_buffers.original)

    def try_mode(self, mode: Mode, planes: int = ALL_PLANES) -> None:
        """Try a mode with a residual in these planes, and without any."""
        predicted, reconstructed, level_bits, cbf = coded = self._code(mode, planes)
        self._checked.append((mode, coded))
        before = self.cost
        lagrangian = self.estimator.lagrangian
        if cbf and reconstructed + lagrangian * level_bits < self.cost:
            self._consider(mode, cbf, reconstructed, level_bits)
        if predicted < self.cost:
            self._consider(mode, 0, predicted, 0.0)
        if self.cost < before:
            self.best, self._spare = self._spare, self.best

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

    def outcomes(self) -> Iterator[tuple[CodingUnit, float, float]]:
        """Yield each CU that was checked, with its distortion and all its bits. Observers use this."""
        for mode, (predicted, reconstructed, level_bits, cbf) in self._checked:
            if cbf:
                unit = CodingUnit(self.block, self.node.qt_depth, mode, cbf)
                yield unit, reconstructed, level_bits + self.estimator.bits_of_unit(unit, self.near)
            unit = CodingUnit(self.block, self.node.qt_depth, mode, 0)
            yield unit, predicted, self.estimator.bits_of_unit(unit, self.near)

    def surroundings(self) -> Surroundings:
        """Return which decoded samples intra prediction may use."""
        if self._surroundings is None:
            buffers = self.buffers
            above, left = buffers.picture.decoded_edges(self.block)
            self._surroundings = Surroundings(buffers.planes, self.block, above, left, buffers.references.bit_depth)
        return self._surroundings

    def decision(self) -> Decision:
        """Return the winner, with copies of its samples, since the next block takes over the buffers."""
        unit = self.unit
        best = self.best
        merged = self.block_buffers.merged
        if isinstance(unit.mode, Merge) and merged.states[unit.mode.candidate] == MOVED:
            unit.dmvr_offsets = merged.offsets[unit.mode.candidate].tolist()
        if not unit.cbf:
            return Decision(unit, self.cost, self.distortion, best.prediction.copy(), best.levels)
        levels = best.levels[:, :MAX_FREQUENCIES, :MAX_FREQUENCIES].copy()
        return Decision(unit, self.cost, self.distortion, best.reconstruction.copy(), levels)
