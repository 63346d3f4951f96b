"""The deblocking filters (H.266 8.8.3.6). The flatter both sides of an edge are, the further they reach.

As in the standard, p[0], p[1], ... lead away from the edge on one side and q[0], q[1], ... on the other. Each is an
array with a sample for every line of the segment: four lines in luma, and two in chroma. The first and the last line
choose the filter for all. A filter returns new values for the first few samples of each side.
"""

import numpy as np

from minivvc.standard.integers import Array, shift_and_round

# The long filter's weight for the mean at the edge, and its limit in halves of tc, for sides of 3 and of 7.
LONG_WEIGHTS = ((53, 32, 11, 0, 0, 0, 0), (59, 50, 41, 32, 23, 14, 5))
LONG_LIMITS = ((6, 4, 2, 0, 0, 0, 0), (6, 5, 4, 3, 2, 1, 1))
JUDGED = [0, -1]  # the first line and the last


def filter_luma(p: Array, q: Array, length_p: int, length_q: int, beta: int, tc: int) -> tuple[Array, Array]:
    """8.8.3.6.2 and 3: use the long filter if a side is large and very flat, else the strong, the weak, or none."""
    if 7 in (length_p, length_q) and _is_very_flat(p, q, length_p, length_q, beta, tc):
        middle = shift_and_round(_side_sum(p, length_p) + _side_sum(q, length_q), 4)
        return _long(p, middle, length_p, tc), _long(q, middle, length_q, tc)
    if (_curvature(p) + _curvature(q))[JUDGED].sum() >= beta:  # there is texture here, which hides a step
        return p, q
    if _is_flat(p, q, beta, tc):
        return _strong(p, q, tc), _strong(q, p, tc)
    step = shift_and_round(9 * (q[0] - p[0]) - 3 * (q[1] - p[1]), 4)
    return _weak(p, step, beta, tc), _weak(q, -step, beta, tc)


def filter_chroma(p: Array, q: Array, both_large: bool, below_ctu: bool, beta: int, tc: int) -> tuple[Array, Array]:
    """8.8.3.6.4 and 5: change three samples on each side between large flat blocks, and otherwise one."""
    if below_ctu:  # only two rows of the CTU above are kept
        p = p[[0, 1, 1, 1]]
    if both_large and _is_flat(p, q, beta, tc):
        return _strong_chroma(p, q, tc)[: 1 if below_ctu else 3], _strong_chroma(q, p, tc)
    change = np.clip(shift_and_round(4 * (q[0] - p[0]) + p[1] - q[1], 3), -tc, tc)
    return p[:1] + change, q[:1] - change


def _curvature(side: Array) -> Array:
    """Return the size of the second difference, which is zero on an even slope."""
    return np.abs(side[0] - 2 * side[1] + side[2])  # type: ignore[no-any-return]


def _is_flat(p: Array, q: Array, beta: int, tc: int) -> bool:
    is_straight = 2 * (_curvature(p) + _curvature(q)) < beta >> 2
    is_level = abs(p[3] - p[0]) + abs(q[3] - q[0]) < beta >> 3
    is_small_step = abs(p[0] - q[0]) < (5 * tc + 1) >> 1
    return bool((is_straight & is_level & is_small_step)[JUDGED].all())


def _is_very_flat(p: Array, q: Array, length_p: int, length_q: int, beta: int, tc: int) -> bool:
    curvature_p, spread_p = _roughness(p, length_p)
    curvature_q, spread_q = _roughness(q, length_q)
    is_straight = 2 * (curvature_p + curvature_q) < beta >> 4
    is_level = spread_p + spread_q < (3 * beta) >> 5
    is_small_step = abs(p[0] - q[0]) < (5 * tc + 1) >> 1
    return bool((is_straight & is_level & is_small_step)[JUDGED].all())


def _roughness(side: Array, length: int) -> tuple[Array, Array]:
    """Measure how much a side curves, and how far it is from level. A long side is measured further out too."""
    curvature, spread = _curvature(side), abs(side[3] - side[0])
    if length == 3:
        return curvature, spread
    outer_spread = abs(side[4] - side[5] - side[6] + side[7]) + abs(side[3] - side[7])
    return shift_and_round(curvature + _curvature(side[3:]), 1), shift_and_round(spread + outer_spread, 1)


def _side_sum(side: Array, length: int) -> Array:
    """Add up a side's samples, with weights that come to eight."""
    weights: Array = np.array([2, 1, 1, 1, 1, 1, 1] if length == 7 else [3, 3, 2])
    return weights @ side[:length]


def _long(side: Array, middle: Array, length: int, tc: int) -> Array:
    """8.8.3.6.8: lay a ramp from the mean at the edge to the samples at the far end."""
    end = shift_and_round(side[length - 1] + side[length], 1)
    weights, limits = LONG_WEIGHTS[length == 7][:length], LONG_LIMITS[length == 7][:length]
    ramp = [shift_and_round(weight * middle + (64 - weight) * end, 6) for weight in weights]
    return _limited(side, ramp, [tc * limit // 2 for limit in limits])


def _strong(near: Array, far: Array, tc: int) -> Array:
    smoothed = [
        shift_and_round(near[2] + 2 * near[1] + 2 * near[0] + 2 * far[0] + far[1], 3),
        shift_and_round(near[2] + near[1] + near[0] + far[0], 2),
        shift_and_round(2 * near[3] + 3 * near[2] + near[1] + near[0] + far[0], 3),
    ]
    return _limited(near, smoothed, [3 * tc, 2 * tc, tc])


def _strong_chroma(near: Array, far: Array, tc: int) -> Array:
    smoothed = [
        shift_and_round(near[3] + near[2] + near[1] + 2 * near[0] + far[0] + far[1] + far[2], 3),
        shift_and_round(2 * near[3] + near[2] + 2 * near[1] + near[0] + far[0] + far[1], 3),
        shift_and_round(3 * near[3] + 2 * near[2] + near[1] + near[0] + far[0], 3),
    ]
    return _limited(near, smoothed, [tc, tc, tc])


def _weak(side: Array, step: Array, beta: int, tc: int) -> Array:
    """Move the first sample by the step, and on a flat side the second one by about half of that."""
    change = np.clip(step, -tc, tc)
    second = side[1] + ((shift_and_round(side[2] + side[0], 1) - side[1] + change) >> 1)
    is_flat = _curvature(side)[JUDGED].sum() < (beta + (beta >> 1)) >> 3
    filtered = _limited(side, [side[0] + change, second], [tc, tc // 2 if is_flat else 0])
    return np.where(abs(step) < 10 * tc, filtered, side[:2])  # a larger step is taken to belong to the picture


def _limited(side: Array, wanted: list[Array], limits: list[int]) -> Array:
    """Move each sample toward its wanted value, but by no more than its limit."""
    return np.array([np.clip(wanted[n], side[n] - limit, side[n] + limit) for n, limit in enumerate(limits)])
