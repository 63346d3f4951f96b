"""Judge an offset by subsampling: predict a few runs of eight samples with two taps, and see how the error changes."""

from math import nan
from typing import Any, NamedTuple

from minivvc.strategy import LANES, MARGIN, View, add_up, compiled, load, repeat, store

EXTRA_ROWS = 4  # a block gets these, and one for every four samples of its width and its height
MAX_ROWS = EXTRA_ROWS + (64 + 64) // 4
TARGET_WIDTH = 2 * LANES


class Taps(NamedTuple):
    """Where in its window one list's prediction of the block starts, and the weights of two samples, in 128ths."""

    y: int
    x: int
    near: int
    far: int


@compiled
def choose_rows(view: View, room: Any) -> Any:
    """Fill `room` with the y and x of each row: evenly down the block, and scattered across it. Return that part."""
    height, width = view.original.shape
    rows = room[: EXTRA_ROWS + (width + height) // 4]
    for n in range(len(rows)):
        rows[n, 0] = int((n + 0.5) * height / len(rows))
        rows[n, 1] = 3 * LANES * n & (width - 1)
    return rows


@compiled
def set_targets(view: View, rows: Any, targets: Any, down: int) -> None:
    """Store for each row the original plus the 2-tap filter's own error at the base, and then the squared residual."""
    first, second = _taps(view, 0, down, 0), _taps(view, 1, down, 0)
    for n, (y, x) in enumerate(rows):
        e = load(view.original, y, x) - load(view.prediction, y, x)
        store(targets, n, 0, _predict(view, first, second, y, x, down) + e)
        store(targets, n, LANES, e * e)


@compiled
def error_ratio(view: View, rows: Any, targets: Any, down: int, step: int, sign: int) -> float:
    """Return the squared error with an offset over that without, on the rows that stay inside both windows."""
    first = _taps(view, 0, down, sign * view.offsets[step, 0])
    second = _taps(view, 1, down, sign * view.offsets[step, 1])
    window_rows, columns = view.references[0].shape
    top, bottom = -min(first.y, second.y), window_rows - 1 - max(first.y, second.y)
    left, right = -min(first.x, second.x), columns - LANES - max(first.x, second.x)
    before = repeat(0)
    after = repeat(0)
    inside = 0
    for n, (y, x) in enumerate(rows):
        if top <= y < bottom and left <= x < right:
            e = load(targets, n, 0) - _predict(view, first, second, y, x, down)
            before += load(targets, n, LANES)
            after += e * e
            inside += 1
    if 4 * inside < len(rows):
        return nan  # too few are left to tell
    return (add_up(after) + 1) / (add_up(before) + 1)


@compiled
def _taps(view: View, which: int, down: int, offset: int) -> Taps:
    """Return two taps along the offset's axis, and the nearest sample across it."""
    x, y = view.vectors[which].x & 15, view.vectors[which].y & 15
    weight = view.weights[which]
    along = (y if down else x) + offset
    across = MARGIN + (((x if down else y) + 8) >> 4)
    whole = MARGIN + (along >> 4)
    phase = along & 15
    return Taps(whole if down else across, across if down else whole, weight * (16 - phase), weight * phase)


@compiled
def _predict(view: View, first: Taps, second: Taps, y: int, x: int, down: int) -> Any:
    total = repeat(64)
    if view.weights[0]:
        total += _filter(view.references[0], first, y, x, down)
    if view.weights[1]:
        total += _filter(view.references[1], second, y, x, down)
    return total >> 7


@compiled
def _filter(window: Any, taps: Taps, y: int, x: int, down: int) -> Any:
    y, x = y + taps.y, x + taps.x
    return load(window, y, x) * taps.near + load(window, y + down, x + 1 - down) * taps.far
