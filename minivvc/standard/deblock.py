"""Deblocking: which block edges to smooth, and how hard.

Blocks are predicted and quantised apart, so a step can appear where they meet. An edge is a suspect if a
side is intra, has a residual, or moves differently. All vertical edges are filtered, then all horizontal.
"""

from typing import NamedTuple

import numpy as np

from minivvc.jit.compiler import Ints, Matrices, Planes, inline, kernel, routine
from minivvc.standard.border import BORDER
from minivvc.standard.deblock_filters import Edge, filter_chroma, filter_luma
from minivvc.standard.picture import Picture
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, CodingUnit

# fmt: off
TC = np.array([0] * 18 + [  # the largest change to a 10-bit sample, by QP
    3, 4, 4, 4, 4, 5, 5, 5, 5, 7, 7, 8, 9, 10, 10, 11, 13, 14, 15, 17, 19, 21, 24, 25, 29, 33, 36, 41, 45, 51,
    57, 64, 71, 80, 89, 100, 112, 125, 141, 157, 177, 198, 222, 250, 280, 314, 352, 395,
])
# fmt: on
BETA = np.array([0] * 16 + [*range(6, 19), *range(20, 89, 2)])  # how rough 8-bit samples may be, by QP

# What the filter knows of each 8x8 cell. A list is (distance to its reference, x, y), or zeros if unused.
SIZE, CODED, LIST0, LIST1, FIELDS = 0, 1, 2, 5, 8


class Strengths(NamedTuple):
    luma_qp: int
    chroma_qp: int
    bit_depth: int


def new_cells(width: int, height: int) -> Matrices:
    return np.zeros((height // MIN_SIZE, width // MIN_SIZE, FIELDS), np.int32)


def describe(unit: CodingUnit, picture: Picture, cells: Matrices) -> None:
    """Enter a CU in the cells that it covers."""
    x, y, size = unit.block
    fields = [size, unit.coded, 0, 0, 0, 0, 0, 0]
    if motion := unit.mode.motion:
        for start, vector, distances in zip((LIST0, LIST1), (motion.l0, motion.l1), picture.distances, strict=True):
            if vector.ref >= 0:
                fields[start : start + 3] = distances[vector.ref], vector.x, vector.y
    cells[y // MIN_SIZE : (y + size) // MIN_SIZE, x // MIN_SIZE : (x + size) // MIN_SIZE] = fields


@inline
def _moves_alike(p: Ints, p_list: int, q: Ints, q_list: int) -> bool:
    """The same reference picture, and vectors less than half a sample apart."""
    return bool(
        p[p_list] == q[q_list] and max(abs(p[p_list + 1] - q[q_list + 1]), abs(p[p_list + 2] - q[q_list + 2])) < 8
    )


@routine
def boundary_strength(p: Ints, q: Ints, plane: int) -> int:
    """2 beside an intra block, 1 for a residual or a change in motion, else 0."""
    if not (p[LIST0] or p[LIST1]) or not (q[LIST0] or q[LIST1]):
        return 2
    if (p[CODED] | q[CODED]) >> plane & 1:
        return 1
    if plane:
        return 0
    straight = _moves_alike(p, LIST0, q, LIST0) and _moves_alike(p, LIST1, q, LIST1)
    crossed = _moves_alike(p, LIST0, q, LIST1) and _moves_alike(p, LIST1, q, LIST0)
    return 0 if straight or crossed else 1


@inline
def _limits(strengths: Strengths, plane: int, strength: int) -> tuple[int, int]:
    qp, depth = strengths.chroma_qp if plane else strengths.luma_qp, strengths.bit_depth
    beta = int(BETA[qp]) << depth - 8
    tc = int(TC[qp + 2 * (strength - 1)])
    return beta, tc if depth == 10 else (tc + 2) >> 2


@kernel
def deblock(planes: Planes, cells: Matrices, strengths: Strengths) -> None:
    """Filter a whole picture in place."""
    peak = (1 << strengths.bit_depth) - 1
    for down in range(2):  # 0: across vertical edges, 1: across horizontal ones
        for row in range(down, cells.shape[0]):
            for column in range(1 - down, cells.shape[1]):
                p, q = cells[row - down, column - 1 + down], cells[row, column]
                position = MIN_SIZE * (row if down else column)
                if position % q[SIZE]:
                    continue  # inside a CU
                # A decoder keeps few rows of the CTU above, so filters reach less far into it.
                cramped = down == 1 and position % CTU_SIZE == 0
                for plane in range(1 if position % 16 else 3):  # chroma edges lie 8 of its samples apart
                    strength = boundary_strength(p, q, plane)
                    if strength == 0:
                        continue
                    beta, tc = _limits(strengths, plane, strength)
                    cell = MIN_SIZE >> (plane > 0)
                    for along in range(0, cell, cell // 2):
                        x, y = column * cell + along * down, row * cell + along * (1 - down)
                        edge = Edge(x + BORDER, y + BORDER, down, beta, tc, peak)
                        if plane == 0:
                            long_p, long_q = p[SIZE] >= 32 and not cramped, q[SIZE] >= 32
                            filter_luma(planes[0], edge, 7 if long_p else 3, 7 if long_q else 3)
                        elif strength == 2 or min(p[SIZE], q[SIZE]) >= 16:
                            filter_chroma(planes[plane], edge, min(p[SIZE], q[SIZE]) >= 16, cramped)
