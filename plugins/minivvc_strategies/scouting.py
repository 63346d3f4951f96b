"""`scout`, this project's second strategy: try each offset on a few samples, and evaluate only the most promising.

`newton` extrapolates from the gradient, which fails for long offsets. `scout` goes and looks. It predicts a few strips
of eight samples with a 2-tap filter, and scales the base's SATD by the root of how their squared error changes.
"""

from math import sqrt
from typing import Any, NamedTuple

from minivvc.strategy import (
    LANES,
    MARGIN,
    STEPS,
    Base,
    MmvdSearch,
    View,
    add_up,
    compiled,
    load,
    mmvd_strategy,
    repeat,
    scratch,
    store,
    view_of,
)

HOPELESS = 2.0  # a base that costs this multiple of the best candidate is hardly ever rescued by one offset
LEAST_LEFT = 0.6  # of its SATD; an offset that could pay for its bits only by leaving less is not looked at
GIVE_UP = 1.15  # a direction ends at the first step that multiplies the squared error by more than this
EXTRA_STRIPS = 6  # a block gets these, and one for every four samples of its width and its height
MOST_STRIPS = EXTRA_STRIPS + (64 + 64) // 4
TARGET_WIDTH = 2 * LANES
COST, BASE, STEP, DIRECTION = range(4)  # the columns of the table of leads
SPENT = 1 << 30  # the cost of a lead that has been followed


class Taps(NamedTuple):
    """Where in its window one list's prediction of the block starts, and the weights of two samples, in 128ths."""

    y: int
    x: int
    near: int
    far: int


@mmvd_strategy(compiled=True)
def scout(block: MmvdSearch, *, tries: int = 4) -> None:
    """Estimate each offset on a few samples, and evaluate the most promising.

    `tries` is the most that are evaluated in a block: more of them take longer, and miss fewer.

    >>> scout(block, tries=2)
    """
    if tries < 1:
        raise ValueError("tries must be at least 1")
    leads, count = scratch(64, 4), 0
    for base in block.bases:
        if base.cost <= HOPELESS * block.best_cost and _could_pay(block, base, 0):
            count = _add_leads(block, base, leads, count)
    for _ in range(min(tries, count)):
        best = 0
        for n in range(count):
            if leads[n, COST] < leads[best, COST]:
                best = n
        if leads[best, COST] >= block.best_cost:
            break
        block.evaluate(block.bases[leads[best, BASE]], leads[best, STEP], leads[best, DIRECTION])
        leads[best, COST] = SPENT


@compiled
def _could_pay(block: MmvdSearch, base: Base, step: int) -> bool:
    return LEAST_LEFT * base.satd + block.bit_cost * block.bits(base, step, 0) < block.best_cost


@compiled(lean=True)
def _add_leads(block: MmvdSearch, base: Base, leads: Any, count: int) -> int:
    """Add a row for each offset that promises to beat the best candidate, and return the new number of rows."""
    view, strips, targets = view_of(base), scratch(MOST_STRIPS, 2), scratch(MOST_STRIPS, TARGET_WIDTH)
    height, width = view.original.shape
    strips = strips[: EXTRA_STRIPS + (width + height) // 4]
    for n in range(len(strips)):  # evenly down the block, and scattered across it
        strips[n, 0], strips[n, 1] = (2 * n + 1) * height // (2 * len(strips)), 3 * LANES * n & (width - 1)
    for down in range(2):
        _set_targets(view, strips, targets, down)
        for back in range(2):
            for step in STEPS:
                if not _could_pay(block, base, step):
                    break
                ratio, direction = _error_ratio(view, strips, targets, down, step, 1 - 2 * back), 2 * down + back
                if block.watched:
                    block.note(base, step, direction, 100 * (ratio - 1))  # the change in squared error, in percent
                if ratio > GIVE_UP:
                    break
                cost = base.satd * sqrt(ratio) + block.bit_cost * block.bits(base, step, direction)
                if cost < block.best_cost:
                    leads[count, COST], leads[count, BASE] = int(cost), base.index
                    leads[count, STEP], leads[count, DIRECTION] = step, direction
                    count += 1
    return count


@compiled
def _set_targets(view: View, strips: Any, targets: Any, down: int) -> None:
    """For each strip, the original plus the 2-tap filter's own error at the base; and then the squared residual."""
    first, second = _taps(view, 0, down, 0), _taps(view, 1, down, 0)
    for n in range(len(strips)):
        y, x = strips[n, 0], strips[n, 1]
        e = load(view.original, y, x) - load(view.prediction, y, x)
        store(targets, n, 0, _predict(view, first, second, y, x, down) + e)
        store(targets, n, LANES, e * e)


@compiled
def _error_ratio(view: View, strips: Any, targets: Any, down: int, step: int, sign: int) -> float:
    """The squared error with an offset over that without, on the strips that stay inside both windows."""
    first = _taps(view, 0, down, sign * view.offsets[step, 0])
    second = _taps(view, 1, down, sign * view.offsets[step, 1])
    rows, columns = view.references[0].shape
    top, bottom = -min(first.y, second.y), rows - 1 - max(first.y, second.y)
    left, right = -min(first.x, second.x), columns - LANES - max(first.x, second.x)
    before, after, inside = repeat(0), repeat(0), 0
    for n in range(len(strips)):
        y, x = strips[n, 0], strips[n, 1]
        if top <= y < bottom and left <= x < right:
            e = load(targets, n, 0) - _predict(view, first, second, y, x, down)
            before, after, inside = before + load(targets, n, LANES), after + e * e, inside + 1
    if 4 * inside < len(strips):
        return 2 * GIVE_UP  # too few are left to tell
    return (add_up(after) + 1) / (add_up(before) + 1)


@compiled
def _taps(view: View, which: int, down: int, offset: int) -> Taps:
    """Two taps along the offset's axis, and the nearest sample across it."""
    x, y, weight = view.vectors[which].x & 15, view.vectors[which].y & 15, view.weights[which]
    along, across = (y if down else x) + offset, MARGIN + (((x if down else y) + 8) >> 4)
    whole, phase = MARGIN + (along >> 4), along & 15
    return Taps(whole if down else across, across if down else whole, weight * (16 - phase), weight * phase)


@compiled
def _predict(view: View, first: Taps, second: Taps, y: int, x: int, down: int) -> Any:
    total = _filter(view.references[0], first, y, x, down) + _filter(view.references[1], second, y, x, down)
    return (total + 64) >> 7


@compiled
def _filter(window: Any, taps: Taps, y: int, x: int, down: int) -> Any:
    y, x = y + taps.y, x + taps.x
    return load(window, y, x) * taps.near + load(window, y + down, x + 1 - down) * taps.far
