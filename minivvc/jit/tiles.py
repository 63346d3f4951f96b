"""Small helpers that many kernels share: 8x8 tiles of lanes, block copies and integer logarithms."""

from minivvc.jit.compiler import Matrix, inline, routine
from minivvc.jit.lanes import Tile, load, store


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


@routine
def log2(value: int) -> int:
    """The position of the highest set bit."""
    bits = 0
    while value > 1:
        value >>= 1
        bits += 1
    return bits
