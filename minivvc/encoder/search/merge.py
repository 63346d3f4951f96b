"""Merge and MMVD in two passes: rank many candidates by SATD, then give the best few the RD check.

The MMVD strategy works between the two. Whatever it evaluates competes for a place in the coarse list.
"""

from itertools import product
from typing import Any

from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.dsp.entropy.writers import BinLists
from minivvc.dsp.search.merge import STAGE_KERNELS, rank_merge_list
from minivvc.dsp.search.stage import REGULAR, CoarseList, Stage
from minivvc.encoder.search.buffers import Buffers, Canvas
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import Prices
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.merge import CANDIDATES, MergeCandidate, merge_list_in
from minivvc.standard.mmvd import BASES, STEPS, moved
from minivvc.standard.motion import Motion
from minivvc.standard.unit import ALL_PLANES, NO_FACTS, Block, Facts, Merge, Mmvd, Mode
from minivvc.strategy.running import Strategy


class MergeSearch:
    def __init__(self, canvas: Canvas, prices: Prices, effort: Effort) -> None:
        self._canvas = canvas
        self._prices = prices
        self._effort = effort
        self.stage_seconds = 0.0  # in the strategy, by the wall clock
        lists = BinLists()
        syntax = UnitSyntax(lists, prices.syntax.sequence, canvas.picture)
        self._merge_bins = lists.of(syntax.merge_data, product(range(CANDIDATES)))
        self._mmvd_bins = lists.of(syntax.mmvd_data, product(range(BASES), STEPS, [0]))  # any direction costs the same

    def host(self, strategy: Strategy, table: int, number: int, state: dict[Any, Any]) -> None:
        """Set the stage for a strategy in picture `number`."""
        canvas = self._canvas
        self._strategy = strategy
        self.stage = stage = Stage(STAGE_KERNELS, canvas.picture.distances, table)
        stage.state = state
        stage.picture_number = number
        stage.qp = self._prices.rate.qp
        stage.bit_cost = self._prices.bit_cost
        stage.temporal_layer = canvas.picture.header.temporal_id
        stage.coarse_limit = self._effort.coarse_list
        stage.pictures, stage.slots, _, _, stage.bit_depth = canvas.references
        stage.cells = canvas.cells
        stage.original = canvas.flat_original
        stage.predictions = canvas.flat_merged

    def refresh_bits(self) -> None:
        """Give the stage the bits that name each candidate, at the latest prices."""
        prices = self._prices.counter.prices
        self.stage.merge_bits[:] = self._merge_bins.bits(prices)
        if self._strategy.search:
            self.stage.mmvd_bits[:] = self._mmvd_bins.bits(prices).reshape(BASES, len(STEPS))

    def evaluations(self) -> dict[int, int]:
        """How many candidates the strategy has evaluated, by step."""
        return dict(enumerate(self.stage.tried.tolist()))

    def coarse_pass(self, check: RdCheck) -> None:
        """Rank the merge list, and let the strategy add to the coarse list."""
        candidates = merge_list_in(self._canvas.picture, check.block, check.near)
        self.rank(check.block, check.buffers, candidates, check.parent.facts() if check.parent else NO_FACTS)
        if self._strategy.search:
            self.stage_seconds += self._strategy.run(self.stage)

    def rank(self, block: Block, buffers: Buffers, candidates: list[MergeCandidate], parent: Facts) -> None:
        """Put a block on the stage, with its best merge candidates in the coarse list."""
        canvas = self._canvas
        stage = self.stage
        stage.block = block
        stage.merge_list = candidates
        motions = tuple([motion for motion, _ in candidates])
        rank_merge_list(
            canvas.references,
            canvas.refiners,
            buffers.luma,
            motions,
            buffers.merged,
            stage,
            block,
            parent,
            self._effort.refined,
        )

    def fine_pass(self, check: RdCheck, coarse_list: CoarseList) -> None:
        check.coarse_cost = coarse_list[0].cost
        planes = ALL_PLANES
        for mode in self.shortlist(coarse_list):
            check.try_mode(mode, planes)
            # If a better prediction needed no residual, a worse one will not win by having one.
            planes = 0 if check.unit.is_skip else ALL_PLANES

    def shortlist(self, coarse_list: CoarseList) -> list[Mode]:
        """The entries that get the RD check: those near the best in cost, and each motion only once."""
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
