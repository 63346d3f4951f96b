"""An 8x8 tile is eight rows of lanes, which a kernel can hold in registers."""

from minivvc.jit.compiler import inline
from minivvc.jit.lanes import Tile, load, store
from minivvc.jit.memory import Matrix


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
