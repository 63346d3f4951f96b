"""`newton`, this project's own strategy: use the whole parabola, of which the paper uses one sign.

Moving a base by t along an axis changes its squared error to about |e|^2 - 2 t <e, g> + t^2 |g|^2, where g is
the change in prediction for each unit of offset. That says which way to go, how far (t = <e, g> / |g|^2), and
how much of the error will be left. Only an offset that promises to pay for its bits is evaluated.
"""

from math import sqrt

from minivvc.strategy import MARGIN, STEPS, Handle, MmvdSearch, View, compiled, view_of

ROWS = 8  # of a block are enough to fit the parabola; all of them keep only a little more gain
HOPELESS = 1.4  # a base that costs this multiple of the best candidate is hardly ever rescued by one offset

Promise = tuple[float, int, int]  # the share of the squared error that would go, the step, and the direction


def newton(block: MmvdSearch, *, optimism: float = 1.0) -> None:
    """Predict the best offset and its gain, and evaluate only what promises to pay for its bits.

    `optimism` multiplies the predicted gain: more of it evaluates more candidates, and misses fewer.
    """
    best = block.best_cost
    for base in block.bases:
        if base.cost > HOPELESS * best:
            continue
        for share, step, direction in _promises(base.handle):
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
            for share, step, direction in _promises(base.handle):
                block.note(base, step, direction, f"predicts {-100 * share:+.0f} %")


@compiled(lean=True)
def _promises(handle: Handle) -> tuple[Promise, Promise]:
    """The best candidate along each axis, the more promising first."""
    view = view_of(handle)
    size, longest = len(view.original), _length(view, 7)
    # Each list's share of g: its weight, times its share of the offset, which is negative where mirrored.
    first = view.weights[0] / 8 * view.offsets[7, 0] / longest
    second = view.weights[1] / 8 * view.offsets[7, 1] / longest
    ee = ex = ey = xx = yy = 0.0
    for y in range(size // ROWS // 2, size, size // ROWS):
        for x in range(size):
            (x0, y0), (x1, y1) = _slopes(view, 0, y, x), _slopes(view, 1, y, x)
            gx, gy = first * x0 + second * x1, first * y0 + second * y1
            e = float(view.original[y, x] - view.prediction[y, x])
            ee, ex, ey, xx, yy = ee + e * e, ex + e * gx, ey + e * gy, xx + gx * gx, yy + gy * gy
    across, down = _along(view, ee, ex, xx, 0), _along(view, ee, ey, yy, 2)
    return (across, down) if across[0] >= down[0] else (down, across)


@compiled
def _slopes(view: View, which: int, y: int, x: int) -> tuple[float, float]:
    """The gradient of a reference between the four samples around the base's position, for 1/16 sample."""
    window, vector = view.references[which], view.vectors[which]
    a, b = int(window[MARGIN + y, MARGIN + x]), int(window[MARGIN + y, MARGIN + x + 1])
    c, d = int(window[MARGIN + y + 1, MARGIN + x]), int(window[MARGIN + y + 1, MARGIN + x + 1])
    twist = a - b - c + d
    return (16 * (b - a) + (vector.y & 15) * twist) / 256, (16 * (c - a) + (vector.x & 15) * twist) / 256


@compiled
def _along(view: View, ee: float, eg: float, gg: float, forward: int) -> Promise:
    """The longest step that stops short of the parabola's lowest point, from its three dot products."""
    if eg == 0:
        return 0.0, 0, forward
    lowest, step = abs(eg) / gg, 0
    while step < 7 and _length(view, step + 1) <= lowest:
        step += 1
    t = max(
        lowest, float(_length(view, 0))
    )  # the walk outward can reach the lowest point, but nothing is shorter than step 0
    return (2 * t * abs(eg) - t * t * gg) / ee, step, forward if eg > 0 else forward + 1


@compiled
def _length(view: View, step: int) -> int:
    return int(max(abs(view.offsets[step, 0]), abs(view.offsets[step, 1])))
