"""What the search hands back, as plain values: the choice for a block, and the coding tree of a CTU."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CodingUnit


@dataclass(slots=True)
class Decision:
    """A CU that is ready to be placed in the picture and written. The arrays are [plane, y, x]."""

    unit: CodingUnit
    cost: float  # distortion + lambda x bits
    distortion: float
    samples: NDArray[np.int32]  # its reconstruction
    levels: NDArray[np.int32]  # of the planes that have a residual


@dataclass(slots=True)
class Tree:
    """A node of the coding tree, and all below it: either `children` or a `decision`."""

    node: Node
    split: Split
    cost: float  # of all its CUs and split flags
    children: tuple["Tree", ...] = ()
    decision: Decision | None = None
    given_up: bool = False  # a split that cost too much before its last part was searched

    def decisions(self) -> Iterator[Decision]:
        """Yield the tree's CUs in coding order."""
        if self.decision:
            yield self.decision
        for child in self.children:
            yield from child.decisions()
