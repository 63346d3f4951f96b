"""What the search hands back, as plain values: the choice for a block, and the coding tree of a CTU."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CodingUnit
from minivvc.strategy.stage import Stage


class Decision(NamedTuple):
    """A CU that is ready to be placed in the picture and written. The arrays are [plane, y, x]."""

    unit: CodingUnit
    cost: float  # distortion + lambda x bits
    distortion: float
    samples: NDArray[np.int32]  # its reconstruction
    levels: NDArray[np.int32]  # of the planes that have a residual


class Tree(NamedTuple):
    """A node of the coding tree, and all below it: either `children` or a `decision`."""

    node: Node
    split: Split
    cost: float  # of all its CUs and split flags
    children: tuple["Tree", ...] = ()
    decision: Decision | None = None

    def decisions(self) -> Iterator[Decision]:
        """In coding order."""
        if self.decision:
            yield self.decision
        for child in self.children:
            yield from child.decisions()


class SearchObserver:
    """Hooks for watching the search. They are called for every block that is tried, whether or not it wins."""

    reads_notes = False  # whether strategies should take the trouble to leave any

    def merge_pass(self, stage: Stage) -> None:
        """After the strategy has run."""

    def decided(self, decision: Decision, prediction: NDArray[np.int32]) -> None:
        """After a block's best mode is known."""

    def checked(self, outcomes: Iterator[tuple[CodingUnit, float, float]]) -> None:
        """Just before `decided`, with each CU that had the RD check, its distortion and its bits."""

    def compared(self, tried: list[Tree], best: Tree) -> None:
        """After a node has been tried whole and split. A split that was given up lacks its last parts."""
