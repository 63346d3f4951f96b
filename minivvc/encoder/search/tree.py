"""The coding tree: code a block whole, then split in each way that is worth trying, and keep the cheapest."""

from math import inf

from minivvc.encoder.kernels.distortion import imbalance
from minivvc.encoder.search.canvas import Canvas
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import edge_score, split_score
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.modes import ModeSearch
from minivvc.encoder.search.observer import SearchObserver
from minivvc.encoder.search.prices import Prices
from minivvc.standard.tree import NONE, QUAD, Node, Split, allowed_splits, children
from minivvc.standard.unit import NO_FACTS, Facts


class TreeSearch:
    def __init__(
        self, canvas: Canvas, prices: Prices, effort: Effort, modes: ModeSearch, observer: SearchObserver | None
    ) -> None:
        self._canvas, self._prices, self._effort, self._modes = canvas, prices, effort, modes
        self._observer, self._is_intra = observer, canvas.picture.header.is_intra

    def search(self, node: Node, parent: Facts = NO_FACTS) -> Tree:
        """Choose the best tree for a node, and leave its CUs in the picture."""
        picture, prices, effort = self._canvas.picture, self._prices, self._effort
        allowed = allowed_splits(node, picture.width, picture.height)
        near, hmvp = picture.neighbours(node.block), picture.hmvp
        tried: list[Tree] = []
        best = placed = check = None
        for split in allowed if NONE in allowed else reversed(allowed):  # at the picture's edge, halves come first
            if best and not check and edge_score(best, prices.rate) < effort.qt_from:
                continue
            if check:
                if split is allowed[1]:
                    signs, parent = check.signs(), check.unit.facts()
                    lopsided = imbalance(check.buffers.luma, check.best.prediction[0])
                score = split_score(split, signs, lopsided, near, tried, self._is_intra)
                if score < (effort.qt_from if split is QUAD else effort.bt_from):
                    continue
            flags = prices.lagrangian * prices.counter.bits_of(prices.syntax.split, node, near, allowed, split)
            if split is NONE:
                check = self._modes.choose(node, near, parent)
                tree = Tree(node, NONE, check.cost + flags, (), decision := check.decision())
                if self._observer:
                    self._observer.checked(check.outcomes())
                    self._observer.decided(decision, check.best.prediction)
            else:
                if placed:  # what an earlier split left behind must not pass for a neighbour
                    picture.fill(node.block, None)
                    picture.hmvp = hmvp
                tree = placed = self._search_parts(node, split, parent, flags, best.cost if best else inf)
            tried.append(tree)
            if best is None or tree.cost < best.cost:
                best = tree

        assert best
        if self._observer:
            self._observer.compared(tried, best)
        if best is not placed:
            picture.hmvp = hmvp
            for decision in best.decisions():
                self._canvas.place(decision)
        return best

    def _search_parts(self, node: Node, split: Split, parent: Facts, cost: float, limit: float) -> Tree:
        """Gives up, with the parts so far, as soon as the cost reaches `limit`."""
        picture, parts = self._canvas.picture, []
        nodes = children(node, split, picture.width, picture.height)
        for child in nodes:
            parts.append(part := self.search(child, parent))
            cost += part.cost
            if cost >= limit:
                break
        return Tree(node, split, cost, tuple(parts), given_up=len(parts) < len(nodes))
