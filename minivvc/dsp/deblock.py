"""Deblocking (H.266 8.8.3): which block edges to smooth, and how hard.

Blocks are predicted and quantised apart, so a step can appear where they meet. An edge is a suspect if a
side is intra, has a residual, or moves differently. All vertical edges are filtered, then all horizontal.
"""

import numpy as np

from minivvc.dsp.border import BORDER
from minivvc.dsp.deblock_filters import Edge, filter_chroma, filter_luma
from minivvc.jit.compiler import Ints, Matrices, Matrix, Planes, inline, kernel, routine
from minivvc.standard.unit import CBF, CTU_SIZE, HEIGHT, L0, L1, MIN_SIZE, WIDTH

# fmt: off
TC = np.array([0] * 18 + [  # the largest change to a 10-bit sample, by QP
    3, 4, 4, 4, 4, 5, 5, 5, 5, 7, 7, 8, 9, 10, 10, 11, 13, 14, 15, 17, 19, 21, 24, 25, 29, 33, 36, 41, 45, 51,
    57, 64, 71, 80, 89, 100, 112, 125, 141, 157, 177, 198, 222, 250, 280, 314, 352, 395,
])
# fmt: on
BETA = np.array([0] * 16 + [*range(6, 19), *range(20, 89, 2)])  # how rough 8-bit samples may be, by QP

Target = tuple[int, int, int]  # of one list: the distance to its reference, or 0 if it is unused; and the vector


@inline
def _target(unit: Ints, which: int, distances: Matrix) -> Target:
    at = L1 if which else L0
    return int(distances[which, unit[at]]) if unit[at] >= 0 else 0, int(unit[at + 1]), int(unit[at + 2])


@inline
def _alike(p: Target, q: Target) -> bool:
    """The same reference picture, and vectors less than half a sample apart."""
    return p[0] == q[0] and max(abs(p[1] - q[1]), abs(p[2] - q[2])) < 8


@routine
def boundary_strength(p: Ints, q: Ints, plane: int, distances: Matrix) -> int:
    """8.8.3.5: 2 beside an intra CU, 1 for a residual or a change in motion, else 0."""
    if max(p[L0], p[L1]) < 0 or max(q[L0], q[L1]) < 0:
        return 2
    if (p[CBF] | q[CBF]) >> plane & 1:
        return 1
    if plane:
        return 0
    p0, p1 = _target(p, 0, distances), _target(p, 1, distances)
    q0, q1 = _target(q, 0, distances), _target(q, 1, distances)
    return 0 if (_alike(p0, q0) and _alike(p1, q1)) or (_alike(p0, q1) and _alike(p1, q0)) else 1


@inline
def _limits(qp: int, strength: int, bit_depth: int) -> tuple[int, int]:
    tc = int(TC[qp + 2 * (strength - 1)])
    return int(BETA[qp]) << bit_depth - 8, tc if bit_depth == 10 else (tc + 2) >> 2


@kernel
def deblock(planes: Planes, cells: Matrices, qps: Matrices, distances: Matrix, bit_depth: int) -> None:
    """Filter a whole picture in place. Each cell has its CU's `facts` in `cells`, and its two QPs in `qps`."""
    peak = (1 << bit_depth) - 1
    for down in range(2):  # 0: across vertical edges, 1: across horizontal ones
        for row in range(down, cells.shape[0]):
            for column in range(1 - down, cells.shape[1]):
                p, q = cells[row - down, column - 1 + down], cells[row, column]
                position = MIN_SIZE * (row if down else column)
                across = HEIGHT if down else WIDTH
                if position % q[across]:
                    continue  # inside a CU
                # A decoder keeps few rows of the CTU above, so filters reach less far into it (8.8.3.3).
                below_ctu = down == 1 and position % CTU_SIZE == 0
                reach_p = 7 if p[across] >= 32 and not below_ctu else 3
                reach_q = 7 if q[across] >= 32 else 3
                both_large = min(p[across], q[across]) >= 16
                for plane in range(1 if position % 16 else 3):  # chroma edges lie 8 of its samples apart
                    strength = boundary_strength(p, q, plane, distances)
                    if strength == 0:
                        continue
                    qp_p = qps[row - down, column - 1 + down, min(plane, 1)]
                    qp_q = qps[row, column, min(plane, 1)]
                    beta, tc = _limits((qp_p + qp_q + 1) >> 1, strength, bit_depth)
                    cell = MIN_SIZE >> (plane > 0)
                    for along in range(0, cell, cell // 2):
                        x, y = column * cell + along * down, row * cell + along * (1 - down)
                        edge = Edge(x + BORDER, y + BORDER, down, beta, tc, peak)
                        if plane == 0:
                            filter_luma(planes[0], edge, reach_p, reach_q)
                        elif strength == 2 or both_large:
                            filter_chroma(planes[plane], edge, both_large, below_ctu)
