"""The twin of `standard.deblocking`: `deblock` is its `deblock_picture`, and works in place."""

from minivvc.dsp.border import BORDER
from minivvc.dsp.deblock_filters import Edge, filter_chroma, filter_luma
from minivvc.jit.compiler import inline, kernel
from minivvc.jit.memory import Matrices, Planes
from minivvc.standard.deblocking import boundary_strength, is_alike, target_of, thresholds
from minivvc.standard.picture import Picture
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE

inline(boundary_strength)
inline(is_alike)
inline(target_of)
inline(thresholds)


@kernel
def deblock(planes: Planes, picture: Picture, qps: Matrices, bit_depth: int, beta_offset: int) -> None:
    peak = (1 << bit_depth) - 1
    for down in range(2):  # 0: across vertical edges, 1: across horizontal ones
        for row in range(down, qps.shape[0]):
            for column in range(1 - down, qps.shape[1]):
                p, q = picture.grid[row - down][column - 1 + down], picture.grid[row][column]
                if p is None or q is None or p is q:
                    continue
                position = MIN_SIZE * (row if down else column)
                size_p, size_q = (p.block.height, q.block.height) if down else (p.block.width, q.block.width)
                # A decoder keeps few rows of the CTU above, so filters reach less far into it (8.8.3.3).
                below_ctu = down == 1 and position % CTU_SIZE == 0
                reach_p = 7 if size_p >= 32 and not below_ctu else 3
                reach_q = 7 if size_q >= 32 else 3
                both_large = min(size_p, size_q) >= 16
                for plane in range(1 if position % 16 else 3):  # chroma edges lie 8 of its samples apart
                    strength = boundary_strength(p, q, plane, picture.distances)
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
