"""The twin of `standard.deblocking`: `deblock` is its `deblock_picture`, and works in place.

Compiled code cannot read `CodingUnit` objects. So the encoder keeps a row of numbers about the CU in each 8x8 cell, and
an edge is found where a cell's position is a multiple of its CU's size.
"""

from minivvc.dsp.border import BORDER
from minivvc.dsp.cu_info import CBF, HEIGHT, L0, L1, WIDTH
from minivvc.dsp.deblock_filters import Edge, filter_chroma, filter_luma
from minivvc.jit.compiler import inline, kernel, routine
from minivvc.jit.memory import Ints, Matrices, Matrix, Planes
from minivvc.standard.deblocking import Target, is_alike, thresholds
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE

inline(is_alike)
inline(thresholds)


@inline
def _target(unit: Ints, which: int, distances: Matrix) -> Target:
    at = L1 if which else L0
    return int(distances[which, unit[at]]) if unit[at] >= 0 else 0, int(unit[at + 1]), int(unit[at + 2])


@routine
def boundary_strength(p: Ints, q: Ints, plane: int, distances: Matrix) -> int:
    """8.8.3.5: return 2 beside an intra CU, 1 for a residual or a change in motion, else 0."""
    if max(p[L0], p[L1]) < 0 or max(q[L0], q[L1]) < 0:
        return 2
    if (p[CBF] | q[CBF]) >> plane & 1:
        return 1
    if plane:
        return 0
    p0, p1 = _target(p, 0, distances), _target(p, 1, distances)
    q0, q1 = _target(q, 0, distances), _target(q, 1, distances)
    return 0 if (is_alike(p0, q0) and is_alike(p1, q1)) or (is_alike(p0, q1) and is_alike(p1, q0)) else 1


@kernel
def deblock(
    planes: Planes, cells: Matrices, qps: Matrices, distances: Matrix, bit_depth: int, beta_offset: int
) -> None:
    """Filter a whole picture in place. Each cell has its CU's `cu_info` in `cells`, and its two QPs in `qps`."""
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
                    beta, tc = thresholds((qp_p + qp_q + 1) >> 1, strength, beta_offset, bit_depth)
                    cell = MIN_SIZE >> (plane > 0)
                    for along in range(0, cell, cell // 2):
                        x, y = column * cell + along * down, row * cell + along * (1 - down)
                        edge = Edge(x + BORDER, y + BORDER, down, beta, tc, peak)
                        if plane == 0:
                            filter_luma(planes[0], edge, reach_p, reach_q)
                        elif strength == 2 or both_large:
                            filter_chroma(planes[plane], edge, both_large, below_ctu)
