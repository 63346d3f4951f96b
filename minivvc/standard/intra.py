"""Intra prediction (H.266 8.4.5.2): continue the decoded samples above and to the left into the block.

Planar fits a smooth surface, DC is flat, and 65 angles copy the edge along a direction. Near the edge,
the result is then drawn toward the adjacent samples (position-dependent prediction combination, PDPC).

The reference samples are two lines, `above` and `left`. Each starts at the block's upper left corner, and is twice as
long as the block's side. So `above[1 + x]` lies above column x, and `left[1 + y]` lies left of row y.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from minivvc.common.errors import whole_number
from minivvc.standard import checks
from minivvc.standard.filters import CHROMA_TAPS
from minivvc.standard.integers import Array, Plane, clip_samples, log2, shift_and_round
from minivvc.standard.intra_modes import DC, DIAGONAL, HORIZONTAL, LAST_ANGLE, PLANAR, VERTICAL
from minivvc.standard.unit import CTU_SIZE, Block

ABOVE, LEFT = 0, 1

# The slope in 1/32 samples a row, by a mode's distance from the vertical or horizontal one. 32 is a diagonal.
# fmt: off
INTRA_PRED_ANGLE = np.array([
    0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32, 35, 39, 45, 51, 57, 64, 73, 86, 102, 128, 171, 256,
    341, 512,
], np.int32)
# fmt: on
WIDE_ANGLES = (0, 6, 10, 12, 14)  # how many modes are replaced, by log2 of the block's aspect ratio
SMOOTH_BEYOND = (0, 0, 24, 14, 2, 0, 0)  # by log2 of the mean side: luma angles further than this are smoothed

# The filters for a position between two reference samples, by kind and by phase in 1/32 samples.
CUBIC, GAUSSIAN, LINEAR = 0, 1, 2
ANGLE_TAPS = np.array(
    [
        CHROMA_TAPS,
        [[16 - f // 2, 32 - f // 2, 16 + f // 2, f // 2] for f in range(32)],
        [[0, 64 - 2 * f, 2 * f, 0] for f in range(32)],
    ],
    np.int32,
)
# PDPC's weight in 64ths, by the block's scale and by the distance from the edge.
PDPC_WEIGHTS = np.array([[32 >> min(2 * n >> scale, 6) for n in range(CTU_SIZE)] for scale in range(3)], np.int32)


def predict_intra(
    plane: ArrayLike,
    block: Sequence[int],
    mode: int,
    *,
    decoded: Sequence[int] | None = None,
    chroma: bool = False,
    bit_depth: int = 8,
) -> Array:
    """Predict a block from the samples of `plane` above it and left of it (H.266 8.4.5.2).

    `block` is (x, y, width, height), with sides of 4, 8, 16, 32 or 64. Mode 0 is planar and 1 is DC. Modes 2 to 66 copy
    from a direction: 2 from the lower left, 18 from the left, 34 from the upper left, 50 from above, and 66 from the
    upper right. The result has the shape (height, width).

    `decoded` says how many samples are already decoded in the row above the block and in the column left of it. The
    default is (2 x width, height), as if equal blocks were coded row by row. Samples outside the plane are never used.

    >>> from minivvc.standard import predict_intra
    >>> stripes = [[10, 20, 30, 40]] * 8
    >>> predict_intra(stripes, block=(0, 4, 4, 4), mode=50)
    array([[10, 20, 30, 40],
           [10, 20, 30, 40],
           [10, 20, 30, 40],
           [10, 20, 30, 40]])
    """
    bit_depth = checks.bit_depth(bit_depth)
    plane = checks.plane(plane, bit_depth)
    mode = whole_number("the mode", mode, 0, LAST_ANGLE)
    x, y, width, height = checks.block(block)
    checks.one_of("the block's width", width, checks.TRANSFORM_SIDES)
    checks.one_of("the block's height", height, checks.TRANSFORM_SIDES)
    decoded = (2 * width, height) if decoded is None else checks.parts("decoded", decoded, 2, "(above, left)")
    decoded = [whole_number("a count of decoded samples", count, 0) for count in decoded]

    above, left = reference_samples(plane, Block(x, y, width, height), decoded, bit_depth)
    if mode == PLANAR:
        if not chroma and width * height > 32:
            above, left = _smoothed(above, left), _smoothed(left, above)
        return _pull_toward_both(_planar(above, left, width, height), above, left)
    if mode == DC:
        return _pull_toward_both(_dc(above, left, width, height), above, left)
    edge, tilt = direction_of(mode, width, height)
    if edge == ABOVE:
        return _angular(above, left, tilt, chroma, bit_depth)
    return _angular(left, above, tilt, chroma, bit_depth).T  # the same, with rows and columns exchanged


def reference_samples(plane: Plane, block: Block, decoded: Sequence[int], bit_depth: int) -> tuple[Array, Array]:
    """8.4.5.2.8 and 9: walk up the left side and along the top. A missing sample repeats the last one that exists."""
    x, y, width, height = block
    decoded_above, decoded_left = decoded
    path = [(x - 1, y + n, n < decoded_left) for n in reversed(range(2 * height))]
    path += [(x - 1, y - 1, decoded_above > 0 and decoded_left > 0)]
    path += [(x + n, y - 1, n < decoded_above) for n in range(2 * width)]
    rows, columns = plane.shape
    found = [plane[y, x] if is_decoded and 0 <= x < columns and 0 <= y < rows else None for x, y, is_decoded in path]

    mid_grey = 1 << (bit_depth - 1)
    last = next((sample for sample in found if sample is not None), mid_grey)
    samples = np.empty(len(path), np.int64)
    for n, sample in enumerate(found):
        if sample is not None:
            last = sample
        samples[n] = last
    corner = 2 * height
    return samples[corner:], samples[corner::-1]


def _smoothed(line: Array, other: Array) -> Array:
    """8.4.5.2.10: filter a line by [1, 2, 1] / 4. It goes round the corner into the other, and keeps its far end."""
    samples = np.concatenate([other[1:2], line])
    smoothed = shift_and_round(samples[:-2] + 2 * samples[1:-1] + samples[2:], 2)
    return np.append(smoothed, line[-1])


def _planar(above: Array, left: Array, width: int, height: int) -> Array:
    """8.4.5.2.11: average a ramp down each column and a ramp along each row."""
    y, x = np.indices((height, width))
    down = (height - 1 - y) * above[1 + x] + (y + 1) * left[1 + height]
    across = (width - 1 - x) * left[1 + y] + (x + 1) * above[1 + width]
    return shift_and_round(down * width + across * height, log2(width * height) + 1)


def _dc(above: Array, left: Array, width: int, height: int) -> Array:
    """8.4.5.2.12: take the mean of the adjacent samples. A shorter side is left out, so that a shift can divide."""
    sides = above[1 : 1 + width], left[1 : 1 + height]
    samples = np.concatenate([side for side in sides if len(side) == max(width, height)])
    return np.full((height, width), shift_and_round(samples.sum(), log2(len(samples))))


def _pull_toward_both(prediction: Array, above: Array, left: Array) -> Array:
    """8.4.5.2.15: apply PDPC for planar and DC."""
    y, x = np.indices(prediction.shape)
    weights = PDPC_WEIGHTS[pdpc_scale(prediction.shape[1], prediction.shape[0], 0)]
    pull = weights[x] * (left[1 + y] - prediction) + weights[y] * (above[1 + x] - prediction)
    return prediction + shift_and_round(pull, 6)


def direction_of(mode: int, width: int, height: int) -> tuple[int, int]:
    """Return the edge that an angular mode copies from, and by how many modes it tilts away from the corner.

    8.4.5.2.7: in an oblong block, the last angles on the short edge give way to wide angles on the long one.
    """
    edge, tilt = (ABOVE, mode - VERTICAL) if mode >= DIAGONAL else (LEFT, HORIZONTAL - mode)
    is_short = width < height if edge == ABOVE else height < width
    if is_short and tilt > 16 - WIDE_ANGLES[abs(log2(width) - log2(height))]:
        return 1 - edge, 33 - tilt
    return edge, tilt


def _angular(main: Array, side: Array, tilt: int, chroma: bool, bit_depth: int) -> Array:
    """8.4.5.2.13: copy the `main` line down the block, shifted a little further in each row."""
    width, height = len(main) // 2, len(side) // 2
    angle = int(INTRA_PRED_ANGLE[abs(tilt)])
    inverse = inverse_angle(angle)
    kind = LINEAR if chroma else CUBIC
    if not chroma and abs(tilt) > SMOOTH_BEYOND[log2(width * height) // 2]:
        if angle % 32 == 0:  # it lands on whole samples, so there is no filter that could do the smoothing
            main, side = _smoothed(main, side), _smoothed(side, main)
        else:
            kind = GAUSSIAN

    # A negative tilt leads back past the corner. There the line goes on with samples projected from the side.
    projected = side[np.minimum(shift_and_round(np.arange(height, 0, -1) * inverse, 9), height)]
    line = np.concatenate([projected, main])
    y, x = np.indices((height, width))
    whole, phase = np.divmod((y + 1) * (angle if tilt > 0 else -angle), 32)
    total = np.zeros((height, width), np.int64)
    for k in range(4):
        total += ANGLE_TAPS[kind, phase, k] * line.take(len(projected) + x + whole + k, mode="clip")
    prediction = clip_samples(shift_and_round(total, 6), bit_depth)

    # 8.4.5.2.15: where the direction also meets the side line, PDPC pulls toward the sample that it meets there.
    scale = pdpc_scale(width, height, inverse)
    if tilt < 0 or scale < 0:
        return prediction
    met = side.take(1 + y + shift_and_round((x + 1) * inverse, 9), mode="clip")
    pull = met - prediction if tilt else met - side[0]
    return clip_samples(prediction + shift_and_round(PDPC_WEIGHTS[scale, x] * pull, 6), bit_depth)


def inverse_angle(angle: int) -> int:
    """Return the slope in 1/512 rows a column, or 0 for a straight copy."""
    return (16384 + angle // 2) // angle if angle else 0


def pdpc_scale(width: int, height: int, inverse: int) -> int:
    """Say how far PDPC reaches into a block: a row of `PDPC_WEIGHTS`, or a negative number for not at all."""
    if inverse:
        return min(2, log2(height) - log2(3 * inverse - 2) + 8)
    return (log2(width * height) - 2) >> 2
