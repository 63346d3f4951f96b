"""Mode decision for one block: try the kinds of mode from the cheapest up, for as long as that promises enough."""

from minivvc.encoder.search.canvas import Canvas
from minivvc.encoder.search.early_termination import intra_score, motion_score
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.intra import search_intra
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.prices import Prices
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node
from minivvc.standard.unit import Facts


class ModeSearch:
    def __init__(
        self, canvas: Canvas, prices: Prices, effort: Effort, merge: MergeSearch, motion: MotionSearch
    ) -> None:
        self._canvas, self._prices, self._effort = canvas, prices, effort
        self.merge, self.motion, self._is_intra = merge, motion, canvas.picture.header.is_intra

    def choose(self, node: Node, near: Neighbours, parent: Facts) -> RdCheck:
        """A check that holds the best CU for a block. `parent` is that of the larger block that it is a part of."""
        prices, effort = self._prices, self._effort
        check = RdCheck(self._canvas, prices, node, near)
        if self._is_intra:
            search_intra(check, prices, effort)
        else:
            self.merge.search(check, parent)
            if motion_score(check.signs(), parent) >= effort.motion_from:
                self.motion.search(check)
            if intra_score(check.signs(), parent, near) >= effort.intra_from:
                search_intra(check, prices, effort)
        return check
