"""The twin of `standard.intra`: `gather_edges` and then `predict` give what its `predict_intra` gives.

The reference samples are gathered and smoothed once, and then serve all the modes that a search tries. Angles that copy
from the left are predicted as if from above, so that the loops still run along rows, and are then transposed in 8x8
tiles. Luma blocks are at least 8x8 here, so planar always takes the smoothed samples.
"""

import numpy as np

from minivvc.dsp.border import BORDER
from minivvc.dsp.tiles import load_tile, store_tile
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, clamp, load, repeat, scratch, store, transpose
from minivvc.jit.memory import Matrix, Plane
from minivvc.standard.integers import log2
from minivvc.standard.intra import (
    ABOVE,
    ANGLE_TAPS,
    CUBIC,
    GAUSSIAN,
    INTRA_PRED_ANGLE,
    LEFT,
    LINEAR,
    PDPC_WEIGHTS,
    SMOOTH_BEYOND,
    direction_of,
    inverse_angle,
    pdpc_scale,
)
from minivvc.standard.intra_modes import DC, PLANAR
from minivvc.standard.unit import CTU_SIZE, Block

# Rows of an `edges` array. Each starts at the corner sample; SMOOTH + ABOVE is the smoothed row above.
SMOOTH, EDGES = 2, 4
EDGE_LENGTH = 2 * CTU_SIZE + 2 * LANES
LINE_LENGTH = CTU_SIZE + EDGE_LENGTH + LANES
COUNTING = np.arange(CTU_SIZE, dtype=np.int32).reshape(1, -1)

inline(direction_of)
inline(inverse_angle)
inline(pdpc_scale)


@routine
def gather_edges(samples: Plane, block: Block, above: int, left: int, bit_depth: int, edges: Matrix) -> None:
    """8.4.5.2.8 to 10: copy the samples around a block, of which `above` and `left` exist. The nearest stands in."""
    x, y = block.x + BORDER, block.y + BORDER
    if above and left:
        corner = int(samples[y - 1, x - 1])
    elif above or left:
        corner = int(samples[y - 1, x] if above else samples[y, x - 1])
    else:
        corner = 1 << bit_depth - 1
    edges[ABOVE, 0] = edges[LEFT, 0] = corner
    for n in range(2 * block.width + 3):
        edges[ABOVE, n + 1] = samples[y - 1, x + n] if n < above else edges[ABOVE, n]
    for n in range(2 * block.height + 3):
        edges[LEFT, n + 1] = samples[y + n, x - 1] if n < left else edges[LEFT, n]
    for side, length in ((ABOVE, 2 * block.width), (LEFT, 2 * block.height)):
        edges[SMOOTH + side, 0] = (edges[ABOVE, 1] + 2 * corner + edges[LEFT, 1] + 2) >> 2
        for n in range(1, length, LANES):
            total = load(edges, side, n - 1) + load(edges, side, n) * 2 + load(edges, side, n + 1)
            store(edges, SMOOTH + side, n, (total + 2) >> 2)
        store(edges, SMOOTH + side, length, repeat(edges[side, length]))


@routine
def predict(edges: Matrix, mode: int, width: int, height: int, is_luma: bool, bit_depth: int, out: Matrix) -> None:
    """Predict one plane of a block."""
    if mode <= DC:
        _predict_surface(edges, SMOOTH if is_luma and mode == PLANAR else 0, mode, width, height, out)
        return
    main, tilt = direction_of(mode, width, height)
    if main == ABOVE:
        _predict_angle(edges, main, tilt, (width, height), is_luma, bit_depth, out)
    else:  # the same, with rows and columns exchanged
        turned = scratch(CTU_SIZE, CTU_SIZE)
        _predict_angle(edges, main, tilt, (height, width), is_luma, bit_depth, turned)
        for y in range(0, height, LANES):
            for x in range(0, width, LANES):
                store_tile(out, y, x, transpose(load_tile(turned, x, y)))


@routine
def _predict_surface(edges: Matrix, rows: int, mode: int, width: int, height: int, out: Matrix) -> None:
    """Predict by planar (8.4.5.2.11) or DC (8.4.5.2.12), and apply their PDPC (8.4.5.2.15)."""
    above_row, left_row = rows + ABOVE, rows + LEFT
    area_bits = log2(width * height)
    scale = pdpc_scale(width, height, 0)
    total = count = 0
    for side, length in ((above_row, width), (left_row, height)):
        if length == max(width, height):  # DC leaves out a shorter edge, so that a shift can divide
            count += length
            for n in range(length):
                total += int(edges[side, n + 1])
    mean = (total + count // 2) >> log2(count)
    below, beyond = edges[left_row, height + 1], edges[above_row, width + 1]
    for y in range(height):
        left = repeat(edges[left_row, y + 1])
        for x in range(0, width, LANES):
            above = load(edges, above_row, x + 1)
            value = repeat(mean)
            if mode == PLANAR:
                down = above * (height - 1 - y) + below * (y + 1)
                across = left * width + (load(COUNTING, 0, x) + 1) * (beyond - edges[left_row, y + 1])
                value = (down * width + across * height + width * height) >> area_bits + 1
            pull = (left - value) * load(PDPC_WEIGHTS, scale, x) + (above - value) * PDPC_WEIGHTS[scale, y]
            store(out, y, x, value + ((pull + 32) >> 6))


@routine
def _predict_angle(
    edges: Matrix, main: int, tilt: int, size: tuple[int, int], is_luma: bool, bit_depth: int, out: Matrix
) -> None:
    """8.4.5.2.13: copy the `main` edge down the block, leaning by `tilt` modes."""
    width, height = size
    angle = int(INTRA_PRED_ANGLE[abs(tilt)])
    inverse = inverse_angle(angle)
    side = 1 - main
    kind = CUBIC if is_luma else LINEAR
    if is_luma and abs(tilt) > SMOOTH_BEYOND[log2(width * height) >> 1]:
        if angle % 32 == 0:  # it lands on whole samples, so there is no filter that could do the smoothing
            main, side = main + SMOOTH, side + SMOOTH
        else:
            kind = GAUSSIAN

    line = scratch(1, LINE_LENGTH)  # the corner is at `height`
    for n in range(0, 2 * width + 4, LANES):
        store(line, 0, height + n, load(edges, main, n))
    if tilt < 0:  # leaning back past the corner: project the other edge onto the main one
        for n in range(1, height + 1):
            line[0, height - n] = edges[side, min((n * inverse + 256) >> 9, height)]

    for y in range(height):
        position = (y + 1) * (angle if tilt > 0 else -angle)
        start = height + (position >> 5)
        taps = ANGLE_TAPS[kind, position & 31]
        for x in range(0, width, LANES):
            total = repeat(32)
            for k in range(4):
                total += load(line, 0, start + x + k) * taps[k]
            store(out, y, x, clamp(total >> 6, 0, (1 << bit_depth) - 1))
    if tilt >= 0:
        _draw_toward_side(edges, side, inverse, size, bit_depth, out)


@inline
def _draw_toward_side(edges: Matrix, side: int, inverse: int, size: tuple[int, int], depth: int, out: Matrix) -> None:
    """8.4.5.2.15: apply PDPC for angles. `inverse` is the inverse slope, or 0 for a straight copy."""
    width, height = size
    scale = pdpc_scale(width, height, inverse)
    if scale < 0:
        return
    for x in range(min(3 << scale, width)):
        drop = (256 + (x + 1) * inverse) >> 9
        for y in range(height):
            pull = edges[side, y + drop + 1] - (out[y, x] if inverse else edges[side, 0])
            out[y, x] = min(max(out[y, x] + ((pull * PDPC_WEIGHTS[scale, x] + 32) >> 6), 0), (1 << depth) - 1)
