"""The criterion's dot products: a base's residual e, times the gradient g of each reference along each axis."""

from typing import Any, NamedTuple

from minivvc.strategy import LANES, MARGIN, Base, View, add_up, compiled, load, repeat, scratch, store, view_of

LONGEST = 64  # side of a block
TURNED = LONGEST + 2 * MARGIN


class Dots(NamedTuple):
    """<e, g[n - 1]>, <e, g[n]> and <e, g[n + 1]>, with g in sixteenths. Only shifted offsets need the outer two."""

    behind: float
    here: float
    ahead: float


class Line(NamedTuple):
    """Which samples to take: `rows` rows of `length`, from row `top` of a window."""

    top: int
    rows: int
    length: int
    down: int  # 1 if the gradient runs down the columns, 0 if along the rows
    across: int  # the base's phase across the gradient: the paper's 2D extension


NO_DOTS = Dots(0.0, 0.0, 0.0)
DotsByAxis = tuple[Dots, Dots]


@compiled(lean=True)
def dot_products(base: Base, cross: bool, simd: bool, shifted: bool) -> tuple[DotsByAxis, DotsByAxis]:
    """By list, then horizontal and vertical. With `cross`, over the middle row and the middle column alone."""
    view, e, e_column = view_of(base), scratch(LONGEST, LONGEST), scratch(1, LONGEST)
    height, width = view.original.shape
    top, rows = (height // 2, 1) if cross else (0, height)
    for y in range(rows):
        for x in range(0, width, LANES):
            store(e, y, x, load(view.original, top + y, x) - load(view.prediction, top + y, x))
    for y in range(height if cross else 0):
        e_column[0, y] = view.original[y, width // 2] - view.prediction[y, width // 2]

    first = second = (NO_DOTS, NO_DOTS)
    for which in range(2):
        if view.weights[which]:
            window, vector = view.references[which], view.vectors[which]
            horizontal = _dots(e, window, Line(MARGIN + top, rows, width, 0, vector.y & 15), simd, shifted)
            if cross:
                vertical = _column_dots(e_column, view, which, simd, shifted)
            else:
                vertical = _dots(e, window, Line(MARGIN, rows, width, 1, vector.x & 15), simd, shifted)
            first, second = (first, (horizontal, vertical)) if which else ((horizontal, vertical), second)
    return first, second


@compiled
def _column_dots(e_column: Any, view: View, which: int, simd: bool, shifted: bool) -> Dots:
    """Lanes lie along rows, so the middle column and the one beside it are first laid down as rows."""
    (height, width), window, turned = view.original.shape, view.references[which], scratch(2, TURNED)
    for y in range(MARGIN - 1, MARGIN + height + 2):
        turned[0, y], turned[1, y] = window[y, MARGIN + width // 2], window[y, MARGIN + width // 2 + 1]
    return _dots(e_column, turned, Line(0, 1, height, 0, view.vectors[which].x & 15), simd, shifted)


@compiled
def _dots(e: Any, window: Any, line: Line, simd: bool, shifted: bool) -> Dots:
    behind = here = ahead = 0.0
    for shift in range(-1, 2) if shifted else range(1):
        dot = vector_dot(e, window, line, shift) if simd else scalar_dot(e, window, line, shift)
        behind, here, ahead = dot if shift < 0 else behind, dot if shift == 0 else here, dot
    return Dots(behind, here, ahead)


@compiled
def vector_dot(e: Any, window: Any, line: Line, shift: int) -> float:
    """<e, g[n + shift]>, eight samples at a time."""
    down, right, total = line.down, 1 - line.down, 0
    for row in range(line.rows):
        sums, y = repeat(0), line.top + row + shift * down
        for n in range(0, line.length, LANES):
            x = MARGIN + n + shift * right
            near = load(window, y + down, x + right) - load(window, y, x)
            far = load(window, y + 1, x + 1) - load(window, y + right, x + down)
            sums += load(e, row, n) * (near * (16 - line.across) + far * line.across)
        total += add_up(sums)
    return float(total)


@compiled
def scalar_dot(e: Any, window: Any, line: Line, shift: int) -> float:
    """The same, one at a time: floats must be added in order. The sums are small enough to be exact."""
    down, right, total = line.down, 1 - line.down, 0.0
    for row in range(line.rows):
        y = line.top + row + shift * down
        for n in range(line.length):
            x = MARGIN + n + shift * right
            near = int(window[y + down, x + right]) - int(window[y, x])
            far = int(window[y + 1, x + 1]) - int(window[y + right, x + down])
            total += float(int(e[row, n]) * (near * (16 - line.across) + far * line.across))
    return total
