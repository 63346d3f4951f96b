"""Three measures of how two blocks differ, from the cheapest to the one that counts."""

from minivvc.dsp.tiles import add_pairs, load_tile
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, Tile, add_up, load, repeat, transpose
from minivvc.jit.memory import Matrix, Plane
from minivvc.jit.pairs import PAIRED, load_pairs, pair_distances


@inline
def sad(original: Plane, samples: Plane, left: int, top: int, width: int, height: int) -> int:
    """Return the sum of absolute differences from a place in a plane. Large blocks make do with every other row."""
    stride = 2 if height > 8 else 1
    total = repeat(0)
    for x in range(0, width, PAIRED):
        for top_row in range(0, height, 8 * stride):
            sums = repeat(0)
            for n in range(8):  # a constant count, which the compiler unrolls
                y = top_row + n * stride
                sums += pair_distances(load_pairs(original, y, x), load_pairs(samples, top + y, left + x))
            total += add_pairs(sums, width)
    return add_up(total) * stride


@routine
def satd(original: Matrix, prediction: Matrix, width: int, height: int) -> int:
    """Return the sum of absolute Hadamard-transformed differences: a cheap guess at what a residual will cost."""
    total = repeat(0)
    for y in range(0, height, LANES):
        for x in range(0, width, LANES):
            difference = _subtract(load_tile(original, y, x), load_tile(prediction, y, x))
            a, b, c, d, e, f, g, h = _hadamard(transpose(_hadamard(difference)))
            total += abs(a) + abs(b) + abs(c) + abs(d) + abs(e) + abs(f) + abs(g) + abs(h)
    return (add_up(total) + 2) >> 2


@routine
def sse(original: Matrix, other: Matrix, width: int, height: int) -> int:
    """Return the sum of squared errors, which PSNR is made of."""
    if width < LANES:
        small = 0
        for y in range(height):
            for x in range(width):
                small += (original[y, x] - other[y, x]) * (original[y, x] - other[y, x])
        return int(small)
    total = repeat(0)
    for y in range(height):
        for x in range(0, width, LANES):
            difference = load(original, y, x) - load(other, y, x)
            total += difference * difference
    return add_up(total)


@inline
def _subtract(a: Tile, b: Tile) -> Tile:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5], a[6] - b[6], a[7] - b[7])


@inline
def _hadamard(rows: Tile) -> Tile:
    """Do three rounds of sums and differences, down each column."""
    a, b, c, d, e, f, g, h = rows
    for _ in range(3):
        a, b, c, d, e, f, g, h = a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h
    return a, b, c, d, e, f, g, h
