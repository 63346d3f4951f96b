"""What the search hands back: the choice for a block, and the coding tree of a CTU. They last until the next CTU."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from minivvc.jit.memory import Matrices
from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CodingUnit


@dataclass(eq=False)
class Decision:
    """A CU that is ready to be placed in the picture and written. The arrays are [plane, y, x]."""

    unit: CodingUnit
    cost: float  # distortion + lambda x bits
    distortion: float
    samples: Matrices  # its reconstruction
    levels: Matrices  # of the planes that have a residual, and only at the frequencies that can have any


@dataclass(eq=False)
class Tree:
    """A node of the coding tree, and all below it: either `children` or a `decision`."""

    node: Node
    split: Split
    cost: float  # of all its CUs and split flags
    children: Sequence["Tree"] = ()
    decision: Decision | None = None
    given_up: bool = False  # a split that cost too much before its last part was searched

    def distortion(self) -> float:
        total = self.decision.distortion if self.decision else 0.0
        for child in self.children:
            total += child.distortion()
        return total

    def nodes(self) -> Iterator["Tree"]:
        """Yield this node and all below it, in coding order. Only Python can call this."""
        yield self
        for child in self.children:
            yield from child.nodes()

    def decisions(self) -> list[Decision]:
        return [tree.decision for tree in self.nodes() if tree.decision]
