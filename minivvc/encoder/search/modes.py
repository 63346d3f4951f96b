"""Mode decision for one block: try the kinds of mode from the cheapest up, for as long as that promises enough."""

from minivvc.dsp.search.stage import CoarseList
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.intra import search_intra
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.observer import SearchObserver
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.replay import Replay
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node
from minivvc.standard.unit import CodingUnit


class ModeSearch:
    def __init__(
        self,
        buffers: PictureBuffers,
        estimator: RateEstimator,
        effort: Effort,
        termination: EarlyTermination,
        merge: MergeSearch,
        motion: MotionSearch,
        observer: SearchObserver | None,
    ) -> None:
        self._buffers = buffers
        self._estimator = estimator
        self._effort = effort
        self._termination = termination
        self.merge = merge
        self.motion = motion
        self._observer = observer
        self._is_intra = buffers.picture.header.is_intra

    def choose(self, node: Node, near: Neighbours, parent: CodingUnit | None) -> RdCheck:
        """Return a check that holds the best CU for a block.

        `parent` is that of the larger block that it is a part of.
        """
        check = RdCheck(self._buffers, self._estimator, node, near, parent)
        if self._is_intra:
            search_intra(check, self._estimator, self._effort)
        else:
            self.merge.coarse_pass(check)
            if self._observer:
                self._show(self._observer, check)
            self._decide(check, self.merge.stage.coarse_list())
        return check

    def _decide(self, check: RdCheck, coarse_list: CoarseList) -> None:
        self.merge.fine_pass(check, coarse_list)
        if self._termination.wants_motion(check):
            self.motion.search(check)
        if self._termination.wants_intra(check):
            search_intra(check, self._estimator, self._effort)

    def _show(self, observer: SearchObserver, check: RdCheck) -> None:
        """Let an observer see the coarse list, and find out where other lists would lead."""
        with self.motion.aside(check.block):
            observer.merge_pass(self.merge.stage, Replay(check, self.merge.shortlist, self._decide))
