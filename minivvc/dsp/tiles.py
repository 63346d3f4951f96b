"""An 8x8 tile is eight rows of lanes, which a kernel can hold in registers."""

import numpy as np

from minivvc.jit.compiler import inline
from minivvc.jit.lanes import LANES, Lanes, Tile, load, store
from minivvc.jit.memory import Matrix
from minivvc.jit.pairs import Pairs, in_pairs, multiply_pairs

_ONES = in_pairs(np.arange(2 * LANES) < [[LANES], [2 * LANES]])  # for one tile's columns, and for those of two


@inline
def load_tile(array: Matrix, y: int, x: int) -> Tile:
    return (
        load(array, y, x),
        load(array, y + 1, x),
        load(array, y + 2, x),
        load(array, y + 3, x),
        load(array, y + 4, x),
        load(array, y + 5, x),
        load(array, y + 6, x),
        load(array, y + 7, x),
    )


@inline
def store_tile(array: Matrix, y: int, x: int, tile: Tile) -> None:
    for row in range(8):
        store(array, y + row, x, tile[row])


@inline
def add_pairs(pairs: Pairs, width: int) -> Lanes:
    """Add the two numbers of each lane. If the block is only one tile wide, the last eight count for nothing."""
    return multiply_pairs(pairs, load(_ONES, 1 if width > LANES else 0, 0))
