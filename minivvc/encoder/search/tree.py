"""The coding tree: code a block whole, then split in each way that is worth trying, and keep the cheapest."""

from math import inf

from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.modes import ModeSearch
from minivvc.encoder.search.observer import SearchObserver
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.tree import NONE, QUAD, Node, Split, allowed_splits, children
from minivvc.standard.unit import CodingUnit


class TreeSearch:
    def __init__(
        self,
        buffers: PictureBuffers,
        estimator: RateEstimator,
        termination: EarlyTermination,
        modes: ModeSearch,
        observer: SearchObserver | None,
    ) -> None:
        self._buffers = buffers
        self._estimator = estimator
        self._termination = termination
        self._modes = modes
        self._observer = observer

    def search(self, node: Node, parent: CodingUnit | None = None) -> Tree:
        """Choose the best tree for a node, and leave its CUs in the picture. `parent` is the best CU above it."""
        picture = self._buffers.picture
        estimator = self._estimator
        allowed = allowed_splits(node, picture.width, picture.height)
        near = picture.neighbours(node.block)
        hmvp = picture.hmvp
        tried: list[Tree] = []
        best = None

        # First the block as a whole, unless it crosses the picture's edge, or is sure to lose.
        if NONE not in allowed:
            promising = self._termination.splits_at_edge(allowed, tried)
        elif self._termination.is_too_large(node, near):
            promising = iter([QUAD])
        else:
            check = self._modes.choose(node, near, parent)
            best = self._whole(check, estimator.of_split(node, near, allowed, NONE))
            tried.append(best)
            parent = check.unit
            promising = self._termination.splits(check, allowed, tried)

        # Then each split that promises enough. Its parts go into the picture, for the later ones to build on.
        placed = None
        for split in promising:
            if placed:  # what an earlier split left behind must not pass for a neighbour
                picture.fill(node.block, None)
                picture.hmvp = hmvp
            flags = estimator.of_split(node, near, allowed, split)
            placed = self._search_parts(node, split, parent, flags, limit=best.cost if best else inf)
            tried.append(placed)
            if best is None or placed.cost < best.cost:
                best = placed

        # The cheapest stays.
        assert best
        if self._observer:
            self._observer.compared(tried, best)
        if best is not placed:
            picture.hmvp = hmvp
            for decision in best.decisions():
                self._buffers.place(decision)
        return best

    def _whole(self, check: RdCheck, flags: float) -> Tree:
        decision = check.decision()
        if self._observer:
            self._observer.checked(check.outcomes())
            self._observer.decided(decision, check.best.prediction)
        return Tree(check.node, NONE, check.cost + flags, (), decision)

    def _search_parts(self, node: Node, split: Split, parent: CodingUnit | None, flags: float, limit: float) -> Tree:
        """Search the parts of a split. Give up, with the parts so far, as soon as the cost reaches `limit`."""
        picture = self._buffers.picture
        nodes = children(node, split, picture.width, picture.height)
        parts = []
        cost = flags
        for child in nodes:
            parts.append(part := self.search(child, parent))
            cost += part.cost
            if cost >= limit:
                break
        return Tree(node, split, cost, tuple(parts), None, len(parts) < len(nodes))
