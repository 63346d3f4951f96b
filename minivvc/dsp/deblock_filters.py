"""The twin of `standard.deblocking_filters`.

It uses no SIMD. The samples on both sides of a segment are copied into p[line, n] and q[line, n], where n counts away
from the edge, so that the same code serves vertical and horizontal edges. Results go straight into the plane.
"""

from typing import NamedTuple

from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import scratch
from minivvc.jit.memory import Ints, Matrix, Plane
from minivvc.standard.deblocking_filters import LONG_LIMITS, LONG_WEIGHTS


class Edge(NamedTuple):
    """A piece of edge, four luma or two chroma lines long, that is filtered in one way."""

    x: int  # of the first line's q[0]
    y: int
    down: int  # 1 if the lines run down, across a horizontal edge
    beta: int
    tc: int
    peak: int


@routine
def filter_luma(samples: Plane, edge: Edge, reach_p: int, reach_q: int) -> None:
    """8.8.3.6.2 and 3: use the long filter if a side is large and very flat, else the strong, the weak, or none."""
    p, q = scratch(4, 8), scratch(4, 8)
    _read(samples, edge, 4, max(reach_p, reach_q) + 1, p, q)
    is_long = max(reach_p, reach_q) == 7 and _is_very_flat(p[0], q[0], reach_p, reach_q, edge)
    is_long = is_long and _is_very_flat(p[3], q[3], reach_p, reach_q, edge)
    bend_p, bend_q = _bend(p[0], 0) + _bend(p[3], 0), _bend(q[0], 0) + _bend(q[3], 0)
    if not is_long and bend_p + bend_q >= edge.beta:
        return
    is_strong = _is_flat(p[0], q[0], edge) and _is_flat(p[3], q[3], edge)
    for line in range(4):
        for side in range(2):
            near, far = (q[line], p[line]) if side else (p[line], q[line])
            if is_long:
                middle = _middle(p[line], q[line], reach_p, reach_q)
                _long(samples, edge, line, side, near, middle, reach_q if side else reach_p)
            elif is_strong:
                _strong(samples, edge, line, side, near, far)
            else:
                step = (9 * (q[line, 0] - p[line, 0]) - 3 * (q[line, 1] - p[line, 1]) + 8) >> 4
                if abs(step) < 10 * edge.tc:  # a larger step is taken to be in the picture itself
                    _weak(samples, edge, line, side, near, step, bend_q if side else bend_p)


@routine
def filter_chroma(samples: Plane, edge: Edge, both_large: bool, below_ctu: bool) -> None:
    """8.8.3.6.4 and 5: change three samples a side between large flat blocks, else one."""
    p, q = scratch(2, 8), scratch(2, 8)
    _read(samples, edge, 2, 4, p, q)
    if below_ctu:
        p[0, 2] = p[0, 3] = p[0, 1]
        p[1, 2] = p[1, 3] = p[1, 1]
    is_strong = both_large and _is_flat(p[0], q[0], edge) and _is_flat(p[1], q[1], edge)
    for line in range(2):
        step = _limit((4 * (q[line, 0] - p[line, 0]) + p[line, 1] - q[line, 1] + 4) >> 3, edge.tc)
        for side in range(2):
            near, far = (q[line], p[line]) if side else (p[line], q[line])
            if not is_strong:
                _write(samples, edge, line, side, 0, near[0] - step if side else near[0] + step)
                continue
            for n in range(1 if below_ctu and not side else 3):
                total = near[n] + 4  # a window of seven, with its centre counted twice
                for k in range(n - 3, n + 4):
                    total += near[min(k, 3)] if k >= 0 else far[-1 - k]
                _write(samples, edge, line, side, n, near[n] + _limit((total >> 3) - near[n], edge.tc))


@inline
def _read(samples: Plane, edge: Edge, lines: int, count: int, p: Matrix, q: Matrix) -> None:
    down, right = edge.down, 1 - edge.down
    for line in range(lines):
        x, y = edge.x + line * down, edge.y + line * right
        for n in range(count):
            p[line, n] = samples[y - (n + 1) * down, x - (n + 1) * right]
            q[line, n] = samples[y + n * down, x + n * right]


@inline
def _write(samples: Plane, edge: Edge, line: int, side: int, n: int, value: int) -> None:
    across = n if side else -1 - n
    y, x = (across, line) if edge.down else (line, across)
    samples[edge.y + y, edge.x + x] = min(max(value, 0), edge.peak)


@inline
def _limit(change: int, most: int) -> int:
    return min(max(change, -most), most)


@inline
def _bend(side: Ints, start: int) -> int:
    return int(abs(side[start] - 2 * side[start + 1] + side[start + 2]))


@inline
def _is_flat(p: Ints, q: Ints, edge: Edge) -> bool:
    return bool(
        2 * (_bend(p, 0) + _bend(q, 0)) < edge.beta >> 2
        and abs(p[3] - p[0]) + abs(q[3] - q[0]) < edge.beta >> 3
        and abs(p[0] - q[0]) < (5 * edge.tc + 1) >> 1
    )


@routine
def _is_very_flat(p: Ints, q: Ints, reach_p: int, reach_q: int, edge: Edge) -> bool:
    bend = spread = 0
    for side, reach in ((p, reach_p), (q, reach_q)):
        if reach == 7:
            bend += (_bend(side, 0) + _bend(side, 3) + 1) >> 1
            outer = abs(side[4] - side[5] - side[6] + side[7]) + abs(side[3] - side[7])
            spread += (abs(side[3] - side[0]) + outer + 1) >> 1
        else:
            bend += _bend(side, 0)
            spread += abs(side[3] - side[0])
    return bool(2 * bend < edge.beta >> 4 and spread < 3 * edge.beta >> 5 and abs(p[0] - q[0]) < (5 * edge.tc + 1) >> 1)


@routine
def _middle(p: Ints, q: Ints, reach_p: int, reach_q: int) -> int:
    """Return a mean across the edge, in which each side weighs eight."""
    total = 8
    for side, reach in ((p, reach_p), (q, reach_q)):
        if reach == 7:
            total += 2 * side[0] + side[1] + side[2] + side[3] + side[4] + side[5] + side[6]
        else:
            total += 3 * side[0] + 3 * side[1] + 2 * side[2]
    return total >> 4


@inline
def _long(samples: Plane, edge: Edge, line: int, side: int, near: Ints, middle: int, reach: int) -> None:
    """8.8.3.6.8: lay a ramp from the mean at the edge to the samples at the far end."""
    end = (near[reach - 1] + near[reach] + 1) >> 1
    kind = reach // 7
    for n in range(reach):
        weight = LONG_WEIGHTS[kind][n]
        change = ((middle * weight + end * (64 - weight) + 32) >> 6) - near[n]
        _write(samples, edge, line, side, n, near[n] + _limit(change, edge.tc * LONG_LIMITS[kind][n] >> 1))


@inline
def _strong(samples: Plane, edge: Edge, line: int, side: int, near: Ints, far: Ints) -> None:
    inner = near[1] + near[0] + far[0]
    smoothed = (
        (near[2] + 2 * inner + far[1] + 4) >> 3,
        (near[2] + inner + 2) >> 2,
        (2 * near[3] + 3 * near[2] + inner + 4) >> 3,
    )
    for n in range(3):
        _write(samples, edge, line, side, n, near[n] + _limit(smoothed[n] - near[n], (3 - n) * edge.tc))


@inline
def _weak(samples: Plane, edge: Edge, line: int, side: int, near: Ints, step: int, bend: int) -> None:
    change = _limit(-step if side else step, edge.tc)
    _write(samples, edge, line, side, 0, near[0] + change)
    if bend < (edge.beta + (edge.beta >> 1)) >> 3:
        second = (((near[2] + near[0] + 1) >> 1) - near[1] + change) >> 1
        _write(samples, edge, line, side, 1, near[1] + _limit(second, edge.tc >> 1))
