"""Merge and MMVD in two passes: rank many candidates by SATD, then give the best few the RD check.

The MMVD strategy works between the two. Whatever it evaluates competes for a place in the coarse list.
"""

from itertools import product
from typing import Any

from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.dsp.cu_info import NO_CU, CuInfo, cu_info
from minivvc.dsp.entropy.writers import BinLists
from minivvc.dsp.search.merge import STAGE_KERNELS, rank_merge_list
from minivvc.dsp.search.stage import REGULAR, CoarseList, Stage
from minivvc.encoder.search.buffers import BlockBuffers, PictureBuffers
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.merge import CANDIDATES, MergeCandidate, merge_list_in
from minivvc.standard.mmvd import BASES, STEPS, moved
from minivvc.standard.motion import Motion
from minivvc.standard.unit import ALL_PLANES, Block, Merge, Mmvd, Mode
from minivvc.strategy.running import Strategy


class MergeSearch:
    """Owns the stage, the record that a strategy works on. `rank_merge_list` fills in the part about the block."""

    def __init__(
        self,
        buffers: PictureBuffers,
        estimator: RateEstimator,
        effort: Effort,
        strategy: Strategy,
        picture_number: int,
        strategy_state: dict[Any, Any],
        is_watched: bool = False,
    ) -> None:
        self._buffers = buffers
        self._estimator = estimator
        self._effort = effort
        self._strategy = strategy
        self._seconds = 0.0
        lists = BinLists()
        syntax = UnitSyntax(lists, estimator.syntax.sequence, buffers.picture)
        self._merge_bins = lists.of(syntax.merge_data, product(range(CANDIDATES)))
        self._mmvd_bins = lists.of(syntax.mmvd_data, product(range(BASES), STEPS, [0]))  # any direction costs the same

        self.stage = stage = Stage(STAGE_KERNELS, buffers.picture.distances, syntax.sequence.mmvd_table)
        stage.state = strategy_state
        stage.watched = is_watched
        stage.picture_number = picture_number
        stage.qp = estimator.rate.qp
        stage.bit_cost = estimator.bit_cost
        stage.temporal_layer = buffers.picture.header.temporal_id
        stage.coarse_limit = effort.coarse_list
        stage.pictures, stage.slots, _, _, stage.bit_depth = buffers.references
        stage.cells = buffers.cells
        stage.original = buffers.flat_original
        stage.predictions = buffers.flat_merged

    def update_lambda(self) -> None:
        self.stage.bit_cost = self._estimator.bit_cost

    def update_bits(self) -> None:
        """Give the stage the bits that name each candidate, by the latest estimates."""
        bin_bits = self._estimator.counter.bin_bits
        self.stage.merge_bits[:] = self._merge_bins.bits(bin_bits)
        if self._strategy.search:
            self.stage.mmvd_bits[:] = self._mmvd_bins.bits(bin_bits).reshape(BASES, len(STEPS))

    def take_seconds(self) -> float:
        """Return the time that the strategy has run since the last call, by the wall clock."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds

    def evaluations(self) -> dict[int, int]:
        """Return how many candidates the strategy has evaluated, by step."""
        return dict(enumerate(self.stage.tried.tolist()))

    def coarse_pass(self, check: RdCheck) -> None:
        """Rank the merge list, and let the strategy add to the coarse list."""
        candidates = merge_list_in(self._buffers.picture, check.block, check.near)
        self.rank(check.block, check.block_buffers, candidates, cu_info(check.parent) if check.parent else NO_CU)
        if self._strategy.search:
            self._seconds += self._strategy.run(self.stage)

    def rank(self, block: Block, block_buffers: BlockBuffers, candidates: list[MergeCandidate], parent: CuInfo) -> None:
        """Put a block on the stage, with its best merge candidates in the coarse list."""
        buffers = self._buffers
        stage = self.stage
        stage.block = block
        stage.merge_list = candidates
        motions = tuple([motion for motion, _ in candidates])
        rank_merge_list(
            buffers.references,
            buffers.refiners,
            block_buffers.luma,
            motions,
            block_buffers.merged,
            stage,
            block,
            parent,
        )

    def fine_pass(self, check: RdCheck, coarse_list: CoarseList) -> None:
        check.coarse_cost = coarse_list[0].cost
        planes = ALL_PLANES
        for mode in self.shortlist(coarse_list):
            check.try_mode(mode, planes)
            # If a better prediction needed no residual, a worse one will not win by having one.
            planes = 0 if check.unit.is_skip else ALL_PLANES

    def shortlist(self, coarse_list: CoarseList) -> list[Mode]:
        """Return the entries that get the RD check: those near the best in cost, and each motion only once."""
        limit = coarse_list[0].cost * self._effort.merge_margin
        modes: dict[Motion, Mode] = {}
        for base, step, direction, cost in coarse_list:
            if modes and cost > limit:
                break
            if mode := self._mode(base, step, direction):
                modes.setdefault(mode.motion, mode)
        # Every entry may be an offset that leads beyond the range of a vector.
        return [*modes.values()] or [Merge(0, self.stage.merge_list[0][0])]

    def _mode(self, base: int, step: int, direction: int) -> Merge | Mmvd | None:
        start, _ = self.stage.merge_list[base]
        if step == REGULAR:
            return Merge(base, start)
        motion = moved(start, self.stage.offset_tables[start.l0.ref + 1][start.l1.ref + 1][step][direction])
        return Mmvd(base, step, direction, motion) if motion else None
