"""The coding tree: how a CTU may be cut into CUs (H.266 6.4.1, 6.4.2 and 7.3.11.4).

First comes a quadtree. Each of its leaves may then be halved a few times, but never quartered again.

    +---+---+    +-------+    +---+---+
    |   |   |    |       |    |   |   |
    +---+---+    +-------+    |   |   |
    |   |   |    |       |    |   |   |
    +---+---+    +-------+    +---+---+
      QUAD      HORIZONTAL    VERTICAL

A block that crosses the picture's edge must be split, and the parts that lie wholly outside are dropped.
"""

from dataclasses import dataclass
from enum import IntEnum

from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block


class Split(IntEnum):
    NONE = 0
    QUAD = 1
    HORIZONTAL = 2
    VERTICAL = 3


NONE, QUAD, HORIZONTAL, VERTICAL = Split


@dataclass(slots=True)
class Node:
    """A block, and its place in the tree."""

    block: Block
    qt_depth: int  # the quad splits above it
    bt_left: int  # the binary splits that may still follow one another below it


def allowed_splits(node: Node, picture_width: int, picture_height: int) -> list[Split]:
    x, y, width, height = node.block
    past_right, past_bottom = x + width > picture_width, y + height > picture_height
    allowed = []
    if not (past_right or past_bottom):
        allowed.append(NONE)
    if width == height == CTU_SIZE >> node.qt_depth > MIN_SIZE:
        allowed.append(QUAD)
    if node.bt_left:  # at the picture's edge, a cut has to run along it
        if height > MIN_SIZE and not past_right:
            allowed.append(HORIZONTAL)
        if width > MIN_SIZE and not past_bottom:
            allowed.append(VERTICAL)
    return allowed


def children(node: Node, split: Split, picture_width: int, picture_height: int) -> list[Node]:
    """Return the parts that reach into the picture, in coding order."""
    x, y, width, height = node.block
    qt_depth, bt_left = node.qt_depth, node.bt_left
    if split is QUAD:
        qt_depth += 1
    elif x + width <= picture_width and y + height <= picture_height:  # a cut that the edge forces is free
        bt_left -= 1
    part_width = width if split is HORIZONTAL else width // 2
    part_height = height if split is VERTICAL else height // 2
    return [
        Node(Block(left, top, part_width, part_height), qt_depth, bt_left)
        for top in range(y, min(y + height, picture_height), part_height)
        for left in range(x, min(x + width, picture_width), part_width)
    ]
