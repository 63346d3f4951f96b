"""The coding tree: code a block whole, then split in each way that is worth trying, and keep the cheapest."""

from dataclasses import dataclass
from math import inf

from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.modes import Hooks, ModeSearch
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.tree import NONE, Node, Split, allowed_splits, children
from minivvc.standard.unit import CodingUnit


@dataclass
class TreeSearch:
    buffers: PictureBuffers
    estimator: RateEstimator
    termination: EarlyTermination
    modes: ModeSearch
    hooks: Hooks | None

    def search(self, node: Node, parent: CodingUnit | None = None) -> Tree:
        """Choose the best tree for a node, and leave its CUs in the picture. `parent` is the best CU above it."""
        picture = self.buffers.picture
        estimator = self.estimator
        allowed = allowed_splits(node, picture.width, picture.height)
        near = picture.neighbours(node.block)
        hmvp = picture.hmvp
        tried = []
        check = best = placed = None

        # First the block as a whole, unless it crosses the picture's edge, or is sure to lose.
        if NONE in allowed and not self.termination.is_too_large(node, near):
            check = self.modes.choose(node, near, parent)
            best = self._whole(check, estimator.of_split(node, near, allowed, NONE))
            tried.append(best)
            parent = check.unit

        # Then each split that promises enough. Its parts go into the picture, for the later ones to build on.
        while (split := self.termination.next_split(check, allowed, tried)) is not NONE:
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
        if self.hooks:
            self.hooks.compared(tried, best)
        if best is not placed:
            picture.hmvp = hmvp
            self.buffers.place(best)
        return best

    def _whole(self, check: RdCheck, flags: float) -> Tree:
        decision = check.decision()
        if self.hooks:
            self.hooks.decided(decision, check)
        return Tree(check.node, NONE, check.cost + flags, (), decision)

    def _search_parts(self, node: Node, split: Split, parent: CodingUnit | None, flags: float, limit: float) -> Tree:
        """Search the parts of a split. Give up, with the parts so far, as soon as the cost reaches `limit`."""
        picture = self.buffers.picture
        nodes = children(node, split, picture.width, picture.height)
        parts = []
        cost = flags
        for child in nodes:
            parts.append(part := self.search(child, parent))
            cost += part.cost
            if cost >= limit:
                break
        return Tree(node, split, cost, parts, None, len(parts) < len(nodes))
