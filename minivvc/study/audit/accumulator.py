"""From blocks to the stream: what other coarse lists would add to each CTU's RD cost.

A block that costs more matters only if the coding tree uses it, and only until another split becomes cheaper. So the
choice of tree is made again for each test, among the splits that the encode searched to the end.
"""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from minivvc.encoder.search.decisions import Tree
from minivvc.standard.unit import CodingUnit, Mmvd

Losses = NDArray[np.float64]  # for each test, its RD cost less the encode's
Category = tuple[int, int, int | None]  # a block's width and height, and its MMVD step if it has one


class RdAccumulator:
    def __init__(self, tests: int) -> None:
        self.losses: dict[Category, Losses] = defaultdict(lambda: np.zeros(tests))  # in bits, by the stream's CUs
        self._of_units: dict[CodingUnit, Losses] = {}
        self._of_trees: dict[Tree, Losses] = {}  # by each node's best tree

    def add_block(self, unit: CodingUnit, losses: Losses) -> None:
        self._of_units[unit] = losses

    def add_node(self, tried: list[Tree], best: Tree) -> None:
        """Let each test take the way of coding this node that is cheapest for it."""
        ways = [tree.cost - best.cost + self._within(tree) for tree in tried if not tree.given_up]
        self._of_trees[best] = np.minimum.reduce(ways)

    def add_ctu(self, tree: Tree, lagrangian: float) -> None:
        """Add up a CTU's losses. Dividing by lambda gives bits, which are worth the same in every picture."""
        self._charge(tree, self._of_trees[tree], lagrangian)
        self._of_units.clear()
        self._of_trees.clear()

    def _within(self, tree: Tree) -> Losses:
        if tree.decision:
            return self._of_units[tree.decision.unit]
        return np.add.reduce([self._of_trees[child] for child in tree.children])  # type: ignore[no-any-return]

    def _charge(self, tree: Tree, losses: Losses, lagrangian: float) -> None:
        """Put a node's losses down to its CUs. What another split won back goes to its parts, as each had lost."""
        if tree.decision:
            unit = tree.decision.unit
            step = unit.mode.step if isinstance(unit.mode, Mmvd) else None
            self.losses[unit.block.width, unit.block.height, step] += losses / lagrangian
            return
        parts = np.array([self._of_trees[child] for child in tree.children])
        weights = parts.clip(min=1e-9)
        won_back = (parts.sum(0) - losses) * weights / weights.sum(0)
        for child, part in zip(tree.children, parts - won_back, strict=True):
            self._charge(child, part, lagrangian)
