"""Three measures of how two blocks differ, from the cheapest to the one that counts."""

from minivvc.jit.compiler import Matrix, Plane, inline, routine
from minivvc.jit.lanes import LANES, Tile, add_up, load, repeat, transpose
from minivvc.jit.tiles import load_tile


@routine
def sad(original: Matrix, samples: Plane, left: int, top: int, size: int) -> int:
    """The sum of absolute differences from a place in a plane. Large blocks make do with every other row."""
    stride = 2 if size > 8 else 1
    total = repeat(0)
    for x in range(0, size, LANES):
        for y in range(0, size, stride):
            total += abs(load(original, y, x) - load(samples, top + y, left + x))
    return add_up(total) * stride


@routine
def satd(original: Matrix, prediction: Matrix, size: int) -> int:
    """The sum of absolute Hadamard-transformed differences: a cheap guess at what a residual will cost."""
    total = repeat(0)
    for y in range(0, size, LANES):
        for x in range(0, size, LANES):
            difference = _subtract(load_tile(original, y, x), load_tile(prediction, y, x))
            a, b, c, d, e, f, g, h = _hadamard(transpose(_hadamard(difference)))
            total += abs(a) + abs(b) + abs(c) + abs(d) + abs(e) + abs(f) + abs(g) + abs(h)
    return (add_up(total) + 2) >> 2


@routine
def sse(original: Matrix, other: Matrix, size: int) -> int:
    """The sum of squared errors, which PSNR is made of."""
    if size < LANES:
        small = 0
        for y in range(size):
            for x in range(size):
                small += (original[y, x] - other[y, x]) * (original[y, x] - other[y, x])
        return int(small)
    total = repeat(0)
    for y in range(size):
        for x in range(0, size, LANES):
            difference = load(original, y, x) - load(other, y, x)
            total += difference * difference
    return add_up(total)


@inline
def _subtract(a: Tile, b: Tile) -> Tile:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5], a[6] - b[6], a[7] - b[7])


@inline
def _hadamard(rows: Tile) -> Tile:
    """Three rounds of sums and differences, down each column."""
    a, b, c, d, e, f, g, h = rows
    for _ in range(3):
        a, b, c, d, e, f, g, h = a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h
    return a, b, c, d, e, f, g, h
