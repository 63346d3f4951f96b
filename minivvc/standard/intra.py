"""Intra prediction: continue the decoded samples above and to the left into the block.

Planar fits a smooth surface, DC is flat, and 65 angles smear the edge along a direction. Near the edge,
the result is then drawn toward the adjacent samples (position-dependent prediction combination, PDPC).
"""

import numpy as np

from minivvc.jit.compiler import Matrix, Plane, inline, routine
from minivvc.jit.lanes import LANES, clamp, load, repeat, scratch, store, transpose
from minivvc.jit.tiles import load_tile, log2, store_tile
from minivvc.standard.border import BORDER
from minivvc.standard.filters import CHROMA_TAPS
from minivvc.standard.intra_modes import DC, DIAGONAL, HORIZONTAL, PLANAR, VERTICAL
from minivvc.standard.unit import Block

# Rows of an `edges` array. Each starts at the corner sample; SMOOTH + ABOVE is the smoothed row above.
ABOVE, LEFT, SMOOTH = 0, 1, 2
EDGE_LENGTH = 144

# The slope in 1/32 samples a row, by distance from the vertical or horizontal mode.
SLOPES = np.array([0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32], np.int32)
SMOOTH_BEYOND = (0, 0, 24, 14, 2, 0, 0)  # by log2 of the size: luma angles further than this are smoothed

SHARP, SOFT, LINEAR = 0, 1, 2
ANGLE_TAPS = np.array(
    [
        CHROMA_TAPS,
        [[16 - f // 2, 32 - f // 2, 16 + f // 2, f // 2] for f in range(32)],
        [[0, 64 - 2 * f, 2 * f, 0] for f in range(32)],
    ],
    np.int32,
)
COUNTING = np.arange(64, dtype=np.int32).reshape(1, 64)
FADE = np.array([[32 >> min(2 * n >> scale, 6) for n in range(64)] for scale in range(3)], np.int32)  # PDPC weights


@routine
def gather_edges(samples: Plane, block: Block, above: int, left: int, bit_depth: int, edges: Matrix) -> None:
    """Collect the samples around a block, of which `above` and `left` exist; the nearest stands in for the rest."""
    x, y, length = block.x + BORDER, block.y + BORDER, 2 * block.size
    if above and left:
        corner = int(samples[y - 1, x - 1])
    elif above or left:
        corner = int(samples[y - 1, x] if above else samples[y, x - 1])
    else:
        corner = 1 << bit_depth - 1
    edges[ABOVE, 0] = edges[LEFT, 0] = corner
    for n in range(length + 3):
        edges[ABOVE, n + 1] = samples[y - 1, x + n] if n < above else edges[ABOVE, n]
        edges[LEFT, n + 1] = samples[y + n, x - 1] if n < left else edges[LEFT, n]
    for side in range(2):
        edges[SMOOTH + side, 0] = (edges[ABOVE, 1] + 2 * corner + edges[LEFT, 1] + 2) >> 2
        for n in range(1, length, LANES):
            total = load(edges, side, n - 1) + load(edges, side, n) * 2 + load(edges, side, n + 1)
            store(edges, SMOOTH + side, n, (total + 2) >> 2)
        store(edges, SMOOTH + side, length, repeat(edges[side, length]))


@routine
def predict(edges: Matrix, mode: int, size: int, is_luma: bool, bit_depth: int, out: Matrix) -> None:
    """The prediction of one plane of a block."""
    if mode <= DC:
        _predict_surface(edges, SMOOTH if is_luma and mode == PLANAR else 0, mode, size, out)
    elif mode >= DIAGONAL:
        _predict_angle(edges, ABOVE, mode - VERTICAL, size, is_luma, bit_depth, out)
    else:  # the same as a vertical mode, with rows and columns exchanged
        turned = scratch(64, 64)
        _predict_angle(edges, LEFT, HORIZONTAL - mode, size, is_luma, bit_depth, turned)
        for y in range(0, size, LANES):
            for x in range(0, size, LANES):
                store_tile(out, x, y, transpose(load_tile(turned, y, x)))


@routine
def _predict_surface(edges: Matrix, rows: int, mode: int, size: int, out: Matrix) -> None:
    above_row, left_row, bits = rows + ABOVE, rows + LEFT, log2(size)
    fade = (bits - 1) >> 1
    total = size
    for n in range(1, size + 1):
        total += edges[above_row, n] + edges[left_row, n]
    for y in range(size):
        left = repeat(edges[left_row, y + 1])
        for x in range(0, size, LANES):
            above = load(edges, above_row, x + 1)
            if mode == PLANAR:
                down = above * (size - 1 - y) + edges[left_row, size + 1] * (y + 1)
                across = left * size + (load(COUNTING, 0, x) + 1) * (
                    edges[above_row, size + 1] - edges[left_row, y + 1]
                )
                value = (down + across + size) >> bits + 1
            else:
                value = repeat(total >> bits + 1)
            pull = (left - value) * load(FADE, fade, x) + (above - value) * FADE[fade, y]
            store(out, y, x, value + ((pull + 32) >> 6))


@routine
def _predict_angle(edges: Matrix, main: int, tilt: int, size: int, is_luma: bool, depth: int, out: Matrix) -> None:
    """Copy the `main` edge down the block, leaning by `tilt` modes."""
    steepness = int(SLOPES[abs(tilt)])
    inverse = (16384 + steepness // 2) // max(steepness, 1)
    side, kind = 1 - main, SHARP if is_luma else LINEAR
    if is_luma and abs(tilt) > SMOOTH_BEYOND[log2(size)]:
        if steepness == 32:
            main, side = main + SMOOTH, side + SMOOTH
        else:
            kind = SOFT

    line = scratch(1, 216)  # the corner is at `size`
    for n in range(0, 2 * size + 4, LANES):
        store(line, 0, size + n, load(edges, main, n))
    if tilt < 0:  # leaning back past the corner: project the other edge onto the main one
        for n in range(1, size + 1):
            line[0, size - n] = edges[side, min((n * inverse + 256) >> 9, size)]

    for y in range(size):
        position = (y + 1) * (steepness if tilt > 0 else -steepness)
        start, taps = size + (position >> 5), ANGLE_TAPS[kind, position & 31]
        for x in range(0, size, LANES):
            total = repeat(32)
            for k in range(4):
                total += load(line, 0, start + x + k) * taps[k]
            store(out, y, x, clamp(total >> 6, 0, (1 << depth) - 1))
    if tilt >= 0:
        _draw_toward_side(edges, side, inverse if tilt else 0, size, depth, out)


@inline
def _draw_toward_side(edges: Matrix, side: int, inverse: int, size: int, bit_depth: int, out: Matrix) -> None:
    """PDPC for angles. `inverse` is the inverse slope, or 0 for a straight copy."""
    fade = min(2, log2(size) - log2(3 * inverse - 2) + 8) if inverse else (log2(size) - 1) >> 1
    if fade < 0:
        return
    for x in range(min(3 << fade, size)):
        drop = (256 + (x + 1) * inverse) >> 9
        for y in range(size):
            pull = edges[side, y + drop + 1] - (out[y, x] if inverse else edges[side, 0])
            out[y, x] = min(max(out[y, x] + ((pull * FADE[fade, x] + 32) >> 6), 0), (1 << bit_depth) - 1)
