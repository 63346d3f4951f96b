"""Merge and MMVD in two passes: rank many candidates by SATD, then give the best few the RD check.

The MMVD strategy works between the two. Whatever it evaluates competes for a place in the coarse list.
"""

from typing import Any

from minivvc.encoder.kernels.merge import STAGE_KERNELS, price_mmvd, rank_merge_list
from minivvc.encoder.search.canvas import Canvas
from minivvc.encoder.search.decisions import SearchObserver
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.prices import Prices
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.merge import CANDIDATES, MergeCandidate, merge_list
from minivvc.standard.mmvd import moved
from minivvc.standard.motion import Motion
from minivvc.standard.unit import ALL_PLANES, Block, Facts, Merge, Mmvd
from minivvc.strategy.running import Strategy
from minivvc.strategy.stage import REGULAR, Stage


class MergeSearch:
    def __init__(self, canvas: Canvas, prices: Prices, effort: Effort, observer: SearchObserver | None) -> None:
        self._canvas, self._prices, self._effort, self._observer = canvas, prices, effort, observer
        self.stage_seconds = 0.0  # in the strategy, by the wall clock

    def host(self, strategy: Strategy, table: int, number: int, state: dict[Any, Any]) -> None:
        """Set the stage for a strategy in picture `number`."""
        picture, prices = self._canvas.picture, self._prices
        self._strategy = strategy
        self.stage = stage = Stage(self._canvas.for_stage, STAGE_KERNELS, picture.distances, table)
        stage.state = state
        stage.set(picture_number=number, qp=prices.rate.qp, temporal_layer=picture.header.temporal_id)
        stage.set(bit_depth=self._canvas.references.bit_depth, bit_cost=prices.bit_cost)
        stage.set(coarse_limit=self._effort.coarse_list, watched=bool(self._observer and self._observer.reads_notes))

    def refresh_bits(self) -> None:
        """Give the stage the bits that name each candidate, at the latest prices."""
        counter, syntax, views = self._prices.counter, self._prices.syntax, self.stage.views
        views["merge_bits"][:] = [counter.bits_of(syntax.merge_data, n) for n in range(CANDIDATES)]
        if self._strategy.search:
            price_mmvd(counter.prices, views["mmvd_bits"])

    def evaluations(self) -> dict[int, int]:
        """How many candidates the strategy has evaluated, by step."""
        return dict(enumerate(self.stage.views["tried"].tolist()))

    def search(self, check: RdCheck, parent: Facts) -> None:
        """Try the best merge and MMVD candidates."""
        candidates = self.coarse_pass(check, parent)
        stage, margin = self.stage, self._effort.merge_margin
        costs = stage.coarse_costs[: stage.coarse_length].tolist()
        check.coarse_cost = costs[0]
        checked: list[Motion] = []
        for cost, entry in zip(costs, stage.views["coarse"].tolist(), strict=False):
            if checked and cost > costs[0] * margin:
                break
            mode = self._mode(candidates, *entry)
            if mode and mode.motion not in checked:
                # If the better prediction needed no residual, a worse one will not win by having one.
                check.try_mode(mode, planes=0 if checked and check.unit.is_skip else ALL_PLANES)
                checked.append(mode.motion)
        if not checked:  # only offsets beyond the range of a vector
            check.try_mode(Merge(0, candidates[0][0]))

    def coarse_pass(self, check: RdCheck, parent: Facts) -> list[MergeCandidate]:
        """Rank the merge list, and let the strategy add to the coarse list. Returns the merge list."""
        candidates, stage = merge_list(self._canvas.picture, check.block, check.near), self.stage
        self.set_stage(check.block, candidates, parent)
        if self._strategy.search:
            self.stage_seconds += self._strategy.run(stage)
        if self._observer:
            self._observer.merge_pass(stage)
        return candidates

    def set_stage(self, block: Block, candidates: list[MergeCandidate], parent: Facts) -> None:
        canvas, stage, buffers = self._canvas, self.stage, self._canvas.buffers[block[2:]]
        stage.block, stage.merge_list = block, candidates
        motions = tuple([motion for motion, _ in candidates])
        setting = stage.address, block, parent, self._effort.refined
        rank_merge_list(canvas.references, canvas.refiners, buffers.luma, motions, buffers.merged, *setting)

    def _mode(self, candidates: list[MergeCandidate], base: int, step: int, direction: int) -> Merge | Mmvd | None:
        start = candidates[base][0]
        if step == REGULAR:
            return Merge(base, start)
        motion = moved(start, self.stage.offset_tables[start.l0.ref + 1][start.l1.ref + 1][step][direction])
        return Mmvd(base, step, direction, motion) if motion else None
