"""The integer arithmetic that the stages share. H.266 has no floating point, so that all decoders agree exactly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]  # what the stages compute with, and return
Plane = NDArray[np.integer[Any]]  # samples as they are stored, in any type of integer


def log2(value: int) -> int:
    """Return the position of the highest set bit, or 0 if there is none."""
    return (int(value) | 1).bit_length() - 1


def shift_and_round(values: Array, shift: int) -> Array:
    """Divide by 2**shift, and round halves upward."""
    return (values + (1 << (shift - 1))) >> shift


def clip_samples(values: Array, bit_depth: int) -> Array:
    """Limit values to the range of a sample. The standard calls this Clip1."""
    return np.minimum(np.maximum(values, 0), (1 << bit_depth) - 1)


def clip_to_16_bits(values: Array) -> Array:
    """Limit values to the range of a level or a coefficient."""
    return np.minimum(np.maximum(values, -32768), 32767)
