"""Mode decision for one block: try the kinds of mode from the cheapest up, for as long as that promises enough."""

from functools import partial

from minivvc.encoder.search.canvas import Canvas
from minivvc.encoder.search.early_termination import intra_score, motion_score
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.intra import search_intra
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.observer import SearchObserver
from minivvc.encoder.search.prices import Prices
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.replay import Replay
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node
from minivvc.standard.unit import Facts
from minivvc.strategy.stage import CoarseList


class ModeSearch:
    def __init__(
        self,
        canvas: Canvas,
        prices: Prices,
        effort: Effort,
        merge: MergeSearch,
        motion: MotionSearch,
        observer: SearchObserver | None,
    ) -> None:
        self._canvas, self._prices, self._effort = canvas, prices, effort
        self.merge, self.motion = merge, motion
        self._observer = observer
        self._is_intra = canvas.picture.header.is_intra

    def choose(self, node: Node, near: Neighbours, parent: Facts) -> RdCheck:
        """A check that holds the best CU for a block. `parent` is that of the larger block that it is a part of."""
        check = RdCheck(self._canvas, self._prices, node, near)
        if self._is_intra:
            search_intra(check, self._prices, self._effort)
        else:
            self.merge.coarse_pass(check, parent)
            if self._observer:
                self._show(self._observer, node, near, parent)
            self._decide(parent, check, self.merge.stage.coarse_list())
        return check

    def _decide(self, parent: Facts, check: RdCheck, coarse_list: CoarseList) -> None:
        effort = self._effort
        self.merge.fine_pass(check, coarse_list)
        if motion_score(check.signs(), parent) >= effort.motion_from:
            self.motion.search(check)
        if intra_score(check.signs(), parent, check.near) >= effort.intra_from:
            search_intra(check, self._prices, effort)

    def _show(self, observer: SearchObserver, node: Node, near: Neighbours, parent: Facts) -> None:
        """Let an observer see the coarse list, and find out where other lists would lead."""
        replay = Replay(self._canvas, self._prices, node, near, self.merge.shortlist, partial(self._decide, parent))
        with self.motion.aside(node.block):
            observer.merge_pass(self.merge.stage, replay)
