"""`newton`, this project's own strategy: use the whole parabola, of which the paper uses one sign.

Moving a base by t along an axis changes its squared error to about |e|^2 - 2 t <e, g> + t^2 |g|^2, where g is
the change in prediction for each unit of offset. That says which way to go, how far (t = <e, g> / |g|^2), and
how much of the error will be left. Only an offset that promises to pay for its bits is evaluated.

g comes from the references. The prediction's own gradient is cheaper, but cannot show what a mirrored offset does.
"""

from math import sqrt
from typing import Any

from minivvc.strategy import (
    LANES,
    MARGIN,
    STEPS,
    Base,
    MmvdSearch,
    View,
    add_up,
    clamp,
    compiled,
    load,
    mmvd_strategy,
    repeat,
    view_of,
)

ROWS = 8  # of a block are enough to fit the parabola; all of them keep only a little more gain
HOPELESS = 1.4  # a base that costs this multiple of the best candidate is hardly ever rescued by one offset
STEEPEST = 4095  # a gradient is limited to this many quarters, so that the sums fit in lanes

Guess = tuple[float, int, int]  # the share of the squared error that would go, the step, and the direction


@mmvd_strategy(compiled=True)
def newton(block: MmvdSearch, *, optimism: float = 1.0) -> None:
    """Predict the best offset and its gain, and evaluate only what promises to pay for its bits.

    `optimism` multiplies the predicted gain: more of it evaluates more candidates, and misses fewer.

    >>> newton(block, optimism=1.5)
    """
    best = block.best_cost
    for base in block.bases:
        if base.cost > HOPELESS * best:
            continue
        guesses = _guesses(base)
        for share, step, direction in guesses:
            left = 1 - optimism * share
            satd = base.satd * sqrt(left) if left > 0 else 0  # SATD goes with the root of the squared error
            if satd + block.bit_cost * block.bits(base, step, direction) >= best:
                break
            cost = block.evaluate(base, step, direction)
            # A straight line underestimates long shifts, so walk outward for as long as that pays.
            while cost < best:
                best, step = cost, step + 1
                if step in STEPS:
                    cost = block.evaluate(base, step, direction)
        if block.watched:
            for share, step, direction in guesses:
                block.note(base, step, direction, -100 * share)  # the predicted change in squared error, in percent


@compiled
def _guesses(base: Base) -> tuple[Guess, Guess]:
    """Return the best candidate along each axis, the more promising first."""
    view = view_of(base)
    height, width = view.original.shape
    longest = _length(view, 7)
    # Each list's share of g in 32nds: its weight, times its share of the offset, which is negative where mirrored.
    first = 4 * view.weights[0] * int(view.offsets[7, 0]) // longest
    second = 4 * view.weights[1] * int(view.offsets[7, 1]) // longest
    ee = ex = ey = xx = yy = repeat(0)
    for y in range(height // ROWS // 2, height, height // ROWS):
        for x in range(0, width, LANES):
            (x0, y0), (x1, y1) = _slopes(view, 0, y, x), _slopes(view, 1, y, x)
            gx = clamp((x0 * first + x1 * second + 64) >> 7, -STEEPEST, STEEPEST)
            gy = clamp((y0 * first + y1 * second + 64) >> 7, -STEEPEST, STEEPEST)
            e = load(view.original, y, x) - load(view.prediction, y, x)
            ee += e * e
            ex += e * gx
            ey += e * gy
            xx += gx * gx
            yy += gy * gy
    unit = 4 * 16  # g is in quarters for each sample, and t in sixteenths of a sample
    across = _along(view, add_up(ee), add_up(ex) / unit, add_up(xx) / unit**2, 0)
    down = _along(view, add_up(ee), add_up(ey) / unit, add_up(yy) / unit**2, 2)
    return (across, down) if across[0] >= down[0] else (down, across)


@compiled
def _slopes(view: View, which: int, y: int, x: int) -> tuple[Any, Any]:
    """Return the gradient of a reference between the four samples around the base's position, in sixteenths."""
    window = view.references[which]
    vector = view.vectors[which]
    a, b = load(window, MARGIN + y, MARGIN + x), load(window, MARGIN + y, MARGIN + x + 1)
    c, d = load(window, MARGIN + y + 1, MARGIN + x), load(window, MARGIN + y + 1, MARGIN + x + 1)
    twist = a - b - c + d
    return (b - a) * 16 + twist * (vector.y & 15), (c - a) * 16 + twist * (vector.x & 15)


@compiled
def _along(view: View, ee: float, eg: float, gg: float, forward: int) -> Guess:
    """Return the longest step that stops short of the parabola's lowest point, from its three dot products."""
    if eg == 0:
        return 0.0, 0, forward
    lowest = abs(eg) / gg
    step = 0
    while step < 7 and _length(view, step + 1) <= lowest:
        step += 1
    t = max(lowest, float(_length(view, 0)))  # the walk can reach the lowest point, but nothing is shorter than step 0
    return (2 * t * abs(eg) - t * t * gg) / ee, step, forward if eg > 0 else forward + 1


@compiled
def _length(view: View, step: int) -> int:
    return int(max(abs(view.offsets[step, 0]), abs(view.offsets[step, 1])))
