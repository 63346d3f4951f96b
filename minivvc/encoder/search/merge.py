"""Merge and MMVD in two passes: rank many candidates by SATD, then give the best few the RD check.

The MMVD strategy works between the two. Whatever it evaluates competes for a place in the coarse list.
"""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from minivvc.dsp.search.merge import STAGE_KERNELS, rank_merge_list
from minivvc.dsp.search.stage import REGULAR, CoarseList, Stage
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.jit.compiler import shared
from minivvc.jit.lanes import wide
from minivvc.jit.objects import address_of
from minivvc.standard.merge import CANDIDATES, MergeCandidate, merge_list_in
from minivvc.standard.mmvd import BASES, STEPS, UNIT_OFFSETS, Offset, moved
from minivvc.standard.unit import ALL_PLANES, Block, Merge, Mmvd
from minivvc.strategy.running import Strategy


class MergeSearch:
    """Owns the stage, the record that a strategy works on."""

    stage: Stage
    seconds: float  # that the strategy has run in this CTU, by the wall clock
    is_in_strategy: bool
    _buffers: PictureBuffers
    _estimator: RateEstimator
    _effort: Effort
    _strategy: Callable[[], object]
    _clock: Callable[[], float]

    def __init__(
        self,
        buffers: PictureBuffers,
        estimator: RateEstimator,
        effort: Effort,
        mmvd_table: int,
        strategy: Strategy,
        picture_number: int,
        strategy_state: dict[Any, Any],
        is_watched: bool = False,
    ) -> None:
        stage = Stage(STAGE_KERNELS, buffers.picture.distances, mmvd_table)
        stage.state = strategy_state
        stage.watched = is_watched
        stage.picture_number = picture_number
        stage.qp = estimator.rate.qp
        stage.temporal_layer = buffers.picture.header.temporal_id
        stage.coarse_limit = effort.coarse_list
        stage.refine_margin = effort.refine_margin
        stage.pictures, stage.slots, _, _, stage.bit_depth = buffers.references
        stage.original = buffers.workspace.flat_original
        stage.predictions = buffers.workspace.flat_merged
        self.stage = shared(stage)
        stage.members[:] = [(address_of(stage), n) for n in range(BASES)]

        self.is_in_strategy = False
        self._buffers = buffers
        self._estimator = estimator
        self._effort = effort
        self._strategy = strategy.bound_to(stage)
        self._clock = perf_counter

    def update_bits(self) -> None:
        """Give the stage the bits that name each candidate, by the latest estimates."""
        estimator = self._estimator
        for candidate in range(CANDIDATES):
            estimator.syntax.merge_data(candidate)
            self.stage.merge_bits[candidate] = estimator.bits()
        for base in range(BASES):
            for step in STEPS:
                estimator.syntax.mmvd_data(base, step, 0)  # any direction costs the same
                self.stage.mmvd_bits[base, step] = estimator.bits()

    def coarse_pass(self, check: RdCheck) -> None:
        """Rank the merge list, and let the strategy add to the coarse list."""
        candidates = merge_list_in(self._buffers.picture, check.block, check.near)
        self.stage.parent, self.stage.near = check.parent, check.near
        self.rank(check.block, candidates)
        if self._estimator.syntax.has_mmvd:
            self.is_in_strategy = True
            started = self._clock()
            self._strategy()
            self.seconds += self._clock() - started
            self.is_in_strategy = False

    def rank(self, block: Block, candidates: list[MergeCandidate]) -> None:
        """Put a block on the stage, with its best merge candidates in the coarse list."""
        buffers = self._buffers
        block_buffers = buffers.workspace.of(block)
        stage = self.stage
        stage.block = block
        stage.merge_list = candidates
        stage.bit_cost = self._estimator.bit_cost
        rank_merge_list(buffers.references, buffers.refiners, block_buffers.luma, block_buffers.merged, stage)

    def fine_pass(self, check: RdCheck, coarse_list: CoarseList) -> None:
        check.coarse_cost = coarse_list[0].cost
        planes = ALL_PLANES
        for mode in self.shortlist(coarse_list):
            check.try_mode(mode, planes)
            # If a better prediction needed no residual, a worse one will not win by having one.
            planes = 0 if check.unit.is_skip else ALL_PLANES

    def shortlist(self, coarse_list: CoarseList) -> list[Merge | Mmvd]:
        """Return the modes that get the RD check: the entries near the best in cost, and each motion only once.

        The best regular candidate is always among them. It takes so few bits that it often wins from far behind.
        """
        limit = coarse_list[0].cost * self._effort.merge_margin
        entries = [(base, step, direction) for base, step, direction, cost in coarse_list if cost <= limit]
        entries.append((wide(self.stage.ranking[0]), REGULAR, REGULAR))
        modes: list[Merge | Mmvd] = []
        for base, step, direction in entries:
            mode = self._mode(base, step, direction)
            if mode and mode.motion not in [other.motion for other in modes]:
                modes.append(mode)
        return modes

    def _mode(self, base: int, step: int, direction: int) -> Merge | Mmvd | None:
        start, _ = self.stage.merge_list[base]
        if step == REGULAR:
            return Merge(base, start)
        x, y = UNIT_OFFSETS[direction]
        lengths = self.stage.lengths[start.l0.ref + 1, start.l1.ref + 1, step]
        first, second = wide(lengths[0]), wide(lengths[1])
        motion = moved(start, (Offset(x * first, y * first), Offset(x * second, y * second)))
        return Mmvd(base, step, direction, motion) if motion else None
