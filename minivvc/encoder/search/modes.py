"""Mode decision for one block: try the kinds of mode from the cheapest up, for as long as that promises enough."""

from collections.abc import Callable
from dataclasses import dataclass

from minivvc.dsp.search.intra import rank_modes
from minivvc.dsp.search.stage import CoarseList
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.jit.lanes import scratch
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, MODES, most_probable_modes
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node
from minivvc.standard.unit import CodingUnit, Intra


@dataclass
class Hooks:
    """Where the search calls back to Python, if something watches it. `observer` says when each is called."""

    merge_pass: Callable[[RdCheck], None]
    decided: Callable[[Decision, RdCheck], None]
    compared: Callable[[list[Tree], Tree], None]


@dataclass
class ModeSearch:
    buffers: PictureBuffers
    estimator: RateEstimator
    effort: Effort
    termination: EarlyTermination
    merge: MergeSearch
    motion: MotionSearch
    hooks: Hooks | None

    def choose(self, node: Node, near: Neighbours, parent: CodingUnit | None) -> RdCheck:
        """Return a check that holds the best CU for a block.

        `parent` is that of the larger block that it is a part of.
        """
        check = RdCheck(self.buffers, self.estimator, node, near, parent)
        if self.buffers.picture.is_intra:
            self._search_intra(check)
        else:
            self.merge.coarse_pass(check)
            if self.hooks:
                self.hooks.merge_pass(check)
            self.decide(check, self.merge.stage.coarse_list())
        return check

    def decide(self, check: RdCheck, coarse_list: CoarseList) -> None:
        self.merge.fine_pass(check, coarse_list)
        if self.termination.wants_motion(check):
            self.motion.search(check)
        if self.termination.wants_intra(check):
            self._search_intra(check)

    def _search_intra(self, check: RdCheck) -> None:
        """Rank the luma modes by SATD, give the best few the RD check, and then vary chroma."""
        effort = self.effort
        mpm = most_probable_modes(check.block, check.near)
        limit = check.coarse_cost * effort.intra_margin
        best = scratch(1, MODES)[0, : effort.intra_checks]
        luma = check.block_buffers.luma
        count = rank_modes(
            check.surroundings(), luma, mpm, self.estimator.intra_costs(), effort.intra_spacing, limit, best
        )
        for mode in best[:count]:
            check.try_mode(Intra(int(mode)))
        if effort.chroma_checks and isinstance(winner := check.unit.mode, Intra):
            for chroma in range(CHROMA_FOLLOWS_LUMA):
                check.try_mode(Intra(winner.luma, chroma))
