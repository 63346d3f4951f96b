"""The criterion's dot products: a base's residual e, times the gradient g of each reference along one axis."""

from typing import Any, NamedTuple

from minivvc.strategy import LANES, MARGIN, Base, View, add_up, compiled, load, repeat, view_of


class Region(NamedTuple):
    """Which samples to take, and which gradient."""

    top: int  # the first row of the block
    rows: int
    down: int  # 1 if the gradient runs down the columns, 0 if along the rows
    across: int  # the base's phase across the gradient: the paper's 2D extension
    shift: int  # 0 for g[n]; -1 or 1 for g[n - 1] or g[n + 1]


@compiled(small=True)
def dot_products(base: Base, down: int, shifts: tuple[int, int], cross: bool, simd: bool) -> tuple[float, float]:
    """Return <e, g[n + shift]> for list 0 and for list 1, with g in sixteenths. That of an unused list means nothing.

    With `cross`, the sum is over the middle row or column alone.
    """
    view = view_of(base)
    if cross and down:
        return column_dots(view, shifts)
    height = view.original.shape[0]
    top, rows = (height // 2, 1) if cross else (0, height)
    first = second = 0.0
    for which in range(2):
        if view.weights[which]:
            vector = view.vectors[which]
            region = Region(top, rows, down, (vector.x if down else vector.y) & 15, shifts[which])
            if simd:
                product = vector_dot(view.original, view.prediction, view.references[which], region)
            else:
                product = scalar_dot(view.original, view.prediction, view.references[which], region)
            first, second = (first, product) if which else (product, second)
    return first, second


@compiled
def column_dots(view: View, shifts: tuple[int, int]) -> tuple[float, float]:
    """Walk down the middle column of both references at once. Its samples are not adjacent, so SIMD would not help.

    Each filtered sample is computed once: it ends one row's gradient, and starts that of the next.
    """
    x = view.original.shape[1] // 2
    first, second = view.references[0][MARGIN + shifts[0] :], view.references[1][MARGIN + shifts[1] :]
    phase0, phase1 = view.vectors[0].x & 15, view.vectors[1].x & 15
    above0, above1 = _filtered(first[0], x, phase0), _filtered(second[0], x, phase1)
    total0 = total1 = 0
    for original, prediction, row0, row1 in zip(view.original, view.prediction, first[1:], second[1:]):  # noqa: B905
        e = int(original[x]) - int(prediction[x])
        below0, below1 = _filtered(row0, x, phase0), _filtered(row1, x, phase1)
        total0 += e * (below0 - above0)
        total1 += e * (below1 - above1)
        above0, above1 = below0, below1
    return float(total0), float(total1)


@compiled
def _filtered(row: Any, x: int, phase: int) -> int:
    """Return a reference's sample at the base's horizontal phase, by the 2-tap filter, in sixteenths."""
    return (16 - phase) * int(row[MARGIN + x]) + phase * int(row[MARGIN + x + 1])


@compiled
def vector_dot(original: Any, prediction: Any, window: Any, region: Region) -> float:
    """Take eight samples at a time, with SIMD. The gradient mixes the two on either side of the base's position."""
    top, rows, down, across, shift = region
    right = 1 - down
    total = 0
    for row in range(top, top + rows):
        sums = repeat(0)
        y = MARGIN + row + shift * down
        for n in range(0, original.shape[1], LANES):
            x = MARGIN + n + shift * right
            e = load(original, row, n) - load(prediction, row, n)
            near = load(window, y + down, x + right) - load(window, y, x)
            far = load(window, y + 1, x + 1) - load(window, y + right, x + down)
            sums += e * (near * (16 - across) + far * across)
        total += add_up(sums)
    return float(total)


@compiled
def scalar_dot(original: Any, prediction: Any, window: Any, region: Region) -> float:
    """Do the same, one sample at a time, since floats must be added in order. The sums are small enough to be exact."""
    top, rows, down, across, shift = region
    right = 1 - down
    total = 0.0
    for row in range(top, top + rows):
        y = MARGIN + row + shift * down
        for n in range(original.shape[1]):
            x = MARGIN + n + shift * right
            e = int(original[row, n]) - int(prediction[row, n])
            near = int(window[y + down, x + right]) - int(window[y, x])
            far = int(window[y + 1, x + 1]) - int(window[y + right, x + down])
            total += float(e * (near * (16 - across) + far * across))
    return total
