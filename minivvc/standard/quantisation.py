"""Quantisation, the one stage that loses information, and the scaling that undoes the rest of it (H.266 8.7.3).

A coefficient is divided by a step and rounded to a whole number, its level. The quantisation parameter (QP) sets the
step. For an orthonormal transform of 8-bit samples, the step is 1 at QP 4, and it doubles every six QPs.
"""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from minivvc.common.errors import UsageError
from minivvc.standard import checks
from minivvc.standard.integers import Array, clip_to_16_bits, log2, shift_and_round

# Six steps within an octave. The second row is sqrt(2) larger, for blocks whose area is no square number.
LEVEL_SCALE = ((40, 45, 51, 57, 64, 72), (57, 64, 72, 80, 90, 102))


def quantise(coefficients: ArrayLike, qp: int, *, rounding: float = 0.5, bit_depth: int = 8) -> Array:
    """Divide the coefficients from `forward_transform` by the step of a QP from 0 to 63, and return their levels.

    The levels have the same shape. The standard leaves this direction to the encoder. A `rounding` of 0.5 gives the
    nearest level. Encoders take about 1/3, which makes more levels zero, and so saves more bits than it loses quality.

    >>> from minivvc.standard import forward_transform, quantise
    >>> coefficients = forward_transform([[10, 10, 0, 0]] * 4)
    >>> quantise(coefficients, qp=22)[0]
    array([ 3,  2,  0, -1])
    """
    coefficients = checks.transform_block("the coefficients", coefficients)
    if not (isinstance(rounding, Real) and 0 <= rounding < 1):
        raise UsageError(f"rounding must be at least 0 and less than 1, not {rounding!r}")

    height, width = coefficients.shape
    factor, shift = step_size(checks.qp(qp), width, height, checks.bit_depth(bit_depth))
    step = factor / 2**shift
    magnitudes = np.floor(np.abs(coefficients) / step + rounding).astype(np.int64)
    return clip_to_16_bits(np.sign(coefficients) * magnitudes)


def dequantise(levels: ArrayLike, qp: int, *, bit_depth: int = 8) -> Array:
    """Multiply levels by the step of a QP from 0 to 63, and return coefficients of the same shape (H.266 8.7.3).

    They are in the units that `inverse_transform` takes.

    >>> from minivvc.standard import dequantise, forward_transform, inverse_transform, quantise
    >>> levels = quantise(forward_transform([[10, 10, 0, 0]] * 4), qp=22)
    >>> inverse_transform(dequantise(levels, qp=22))[0]
    array([10, 11,  1,  2])
    """
    levels = checks.transform_block("the levels", levels)

    height, width = levels.shape
    factor, shift = step_size(checks.qp(qp), width, height, checks.bit_depth(bit_depth))
    return clip_to_16_bits(shift_and_round(levels * factor, shift))


def step_size(qp: int, width: int, height: int, bit_depth: int) -> tuple[int, int]:
    """Return the step in the units of a coefficient, as a factor and a right shift."""
    qp += 6 * (bit_depth - 8)  # each further bit of depth doubles the step
    area_bits = log2(width * height)
    factor = 16 * LEVEL_SCALE[area_bits % 2][qp % 6] << (qp // 6)
    return factor, bit_depth + (area_bits + 1) // 2 - 5
