"""The criterion's dot product: a base's residual e, times the gradient g of one reference along one axis."""

from typing import Any, NamedTuple

from minivvc.strategy import LANES, MARGIN, Base, add_up, compiled, load, repeat, view_of


class Region(NamedTuple):
    """Which samples to take, and which gradient."""

    top: int  # the first row of the block
    rows: int
    down: int  # 1 if the gradient runs down the columns, 0 if along the rows
    across: int  # the base's phase across the gradient: the paper's 2D extension
    shift: int  # 0 for g[n]; -1 or 1 for g[n - 1] or g[n + 1]


@compiled(lean=True, small=True)
def dot_product(base: Base, which: int, down: int, shift: int, cross: bool, simd: bool) -> float:
    """Return <e, g[n + shift]> for list `which`, with g in sixteenths.

    With `cross`, over the middle row or column alone.
    """
    view = view_of(base)
    original = view.original
    prediction = view.prediction
    window = view.references[which]
    vector = view.vectors[which]
    height, width = original.shape
    across = (vector.x if down else vector.y) & 15
    if cross and down:  # the middle column is the middle row of the transposed block
        return _dot(original.T, prediction.T, window.T, Region(width // 2, 1, 0, across, shift), simd)
    top, rows = (height // 2, 1) if cross else (0, height)
    return _dot(original, prediction, window, Region(top, rows, down, across, shift), simd)


@compiled
def _dot(original: Any, prediction: Any, window: Any, region: Region, simd: bool) -> float:
    if simd:
        return vector_dot(original, prediction, window, region)
    return scalar_dot(original, prediction, window, region)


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
