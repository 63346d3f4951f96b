"""Deblocking (H.266 8.8.3): which block edges to smooth, and how hard.

Blocks are predicted and quantised apart, so a step can appear where they meet. An edge is filtered if a
side is intra, has a residual, or moves differently. All vertical edges come first, and then all horizontal ones.
As in the standard, P is the side before an edge and Q is the side after it.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from minivvc.standard import checks
from minivvc.standard.deblocking_filters import filter_chroma, filter_luma
from minivvc.standard.integers import Array, Plane, clip_samples
from minivvc.standard.interpolation import cut_out
from minivvc.standard.motion import Vector
from minivvc.standard.picture import Picture
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, SIDES, CodingUnit

# fmt: off
TC = np.array([0] * 18 + [  # the largest change to a 10-bit sample, by QP
    3, 4, 4, 4, 4, 5, 5, 5, 5, 7, 7, 8, 9, 10, 10, 11, 13, 14, 15, 17, 19, 21, 24, 25, 29, 33, 36, 41, 45, 51,
    57, 64, 71, 80, 89, 100, 112, 125, 141, 157, 177, 198, 222, 250, 280, 314, 352, 395,
])
# fmt: on
BETA = np.array([0] * 16 + [*range(6, 19), *range(20, 89, 2)])  # how rough 8-bit samples may be, by QP

Target = tuple[int, int, int]  # where one list points: the distance to its reference, or 0 if unused, and the vector


class Edge(NamedTuple):
    """A piece of the edge between two CUs, as long as the smallest CU. All lengths are in luma samples."""

    is_horizontal: bool
    position: int  # the x of a vertical edge, or the y of a horizontal one
    start: int  # where the piece starts along the edge
    size_p: int  # how far each CU extends from the edge
    size_q: int
    strength: int
    qp: int
    beta_offset: int = 0


def deblock(
    plane: ArrayLike, qp: int, *, block_size: int = 8, strength: int = 2, chroma: bool = False, bit_depth: int = 8
) -> Array:
    """Smooth the edges in a plane that was coded in equal square blocks, at a QP from 0 to 63 (H.266 8.8.3).

    The plane may have any shape, and the result has the same. `block_size` is 8, 16, 32 or 64 luma samples, so the
    blocks of a chroma plane are half as large. The boundary `strength` is 2 between intra blocks, 1 between inter
    blocks with a residual or with different motion, and otherwise 0, which changes nothing.

    >>> from minivvc.standard import deblock
    >>> step = [[100] * 8 + [108] * 8]
    >>> deblock(step, qp=37)[0, 4:12]
    array([100, 101, 102, 103, 105, 106, 107, 108])
    """
    bit_depth = checks.bit_depth(bit_depth)
    plane = checks.plane(plane, bit_depth)
    qp = checks.qp(qp)
    size = checks.one_of("block_size", block_size, SIDES)
    strength = checks.one_of("the strength", strength, (0, 1, 2))

    scale = 2 if chroma else 1
    rows, columns = plane.shape
    height, width = (-(-scale * side // size) * size for side in plane.shape)  # in luma, rounded up to whole blocks
    samples = cut_out(plane, 0, 0, width // scale, height // scale)
    for is_horizontal, across, along in ((False, width, height), (True, height, width)):
        for position, start in product(range(size, across, size), range(0, along, MIN_SIZE)):
            _filter_edge(samples, Edge(is_horizontal, position, start, size, size, strength, qp), chroma, bit_depth)
    return samples[:rows, :columns]


def deblock_picture(
    planes: Sequence[Plane], picture: Picture, qps: Plane, bit_depth: int, beta_offset: int = 0
) -> list[Array]:
    """Filter the three planes of a coded picture. `qps[row, column]` holds the luma and chroma QPs of each 8x8 cell."""
    result = [plane.astype(np.int64) for plane in planes]
    rows, columns, _ = qps.shape
    for is_horizontal, row, column in product((False, True), range(rows), range(columns)):
        row_p, column_p = (row - 1, column) if is_horizontal else (row, column - 1)
        p, q = picture.grid[row_p][column_p], picture.grid[row][column]
        if p is None or q is None or p is q:
            continue
        x, y = MIN_SIZE * column, MIN_SIZE * row
        place = (y, x, p.block.height, q.block.height) if is_horizontal else (x, y, p.block.width, q.block.width)
        for plane, samples in enumerate(result):
            kind = min(plane, 1)
            qp = int(qps[row_p, column_p, kind] + qps[row, column, kind] + 1) // 2
            strength = boundary_strength(p, q, plane, picture.distances)
            _filter_edge(samples, Edge(is_horizontal, *place, strength, qp, beta_offset), plane > 0, bit_depth)
    return result


def boundary_strength(p: CodingUnit, q: CodingUnit, plane: int, distances: Sequence[Sequence[int]]) -> int:
    """8.8.3.5: return 2 beside an intra CU, 1 for a residual or, in luma, for a change in motion, and otherwise 0."""
    if p.motion is None or q.motion is None:
        return 2
    if (p.cbf | q.cbf) & (1 << plane):
        return 1
    if plane:
        return 0
    p0, p1 = target_of(p.motion.l0, distances[0]), target_of(p.motion.l1, distances[1])
    q0, q1 = target_of(q.motion.l0, distances[0]), target_of(q.motion.l1, distances[1])
    return 0 if (is_alike(p0, q0) and is_alike(p1, q1)) or (is_alike(p0, q1) and is_alike(p1, q0)) else 1


def target_of(vector: Vector, distances: Sequence[int]) -> Target:
    return distances[vector.ref] if vector.ref >= 0 else 0, vector.x, vector.y


def is_alike(p: Target, q: Target) -> bool:
    """Say whether two vectors lead into the same picture, less than half a sample apart."""
    return p[0] == q[0] and max(abs(p[1] - q[1]), abs(p[2] - q[2])) < 8


def thresholds(qp: int, strength: int, beta_offset: int, bit_depth: int) -> tuple[int, int]:
    """Return beta, the most roughness that still counts as flat, and tc, the largest change to a sample."""
    tc = int(TC[qp + 2 * (strength - 1)])
    beta = int(BETA[min(max(qp + beta_offset, 0), len(BETA) - 1)])
    return beta << (bit_depth - 8), tc if bit_depth == 10 else (tc + 2) >> 2


def _filter_edge(samples: Array, edge: Edge, chroma: bool, bit_depth: int) -> None:
    """Filter a piece of edge in place, in two segments that are judged apart."""
    both_large = min(edge.size_p, edge.size_q) >= 16
    if edge.strength == 0 or (chroma and (edge.position % 16 or not (edge.strength == 2 or both_large))):
        return
    beta, tc = thresholds(edge.qp, edge.strength, edge.beta_offset, bit_depth)
    # A decoder keeps few rows of the CTU above, so the filters reach less far into it (8.8.3.3).
    below_ctu = edge.is_horizontal and edge.position % CTU_SIZE == 0
    length_p = 7 if edge.size_p >= 32 and not below_ctu else 3
    length_q = 7 if edge.size_q >= 32 else 3

    lines = samples.T if edge.is_horizontal else samples  # each of these crosses the edge
    scale = 2 if chroma else 1
    at, start, count = edge.position // scale, edge.start // scale, 4 // scale
    for segment in (lines[start : start + count], lines[start + count : start + 2 * count]):
        p = segment[:, at - 1 :: -1][:, : 8 // scale].T  # p[n] and q[n] lie n samples from the edge, in every line
        q = segment[:, at:][:, : 8 // scale].T
        if chroma:
            new_p, new_q = filter_chroma(p, q, both_large, below_ctu, beta, tc)
        else:
            new_p, new_q = filter_luma(p, q, length_p, length_q, beta, tc)
        p[: len(new_p)] = clip_samples(new_p, bit_depth)
        q[: len(new_q)] = clip_samples(new_q, bit_depth)
