"""A picture's samples, as they pass between files, the encoder and the metrics."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PERFECT_PSNR = 100.0  # stands for a plane without any error


class Frame(NamedTuple):
    """Three planes of 4:2:0 samples."""

    y: NDArray[Any]
    u: NDArray[Any]
    v: NDArray[Any]


def peak(bit_depth: int) -> int:
    """White as JVET measures it: 255 shifted up, so that 8-bit and 10-bit coding can be compared."""
    return 255 << bit_depth - 8


def psnr(original: Frame, decoded: Frame, bit_depth: int) -> list[float]:
    """In decibels, for each plane."""
    errors = [
        np.square(np.subtract(a, b, dtype=np.int32)).mean() for a, b in zip(original, decoded, strict=True)
    ]
    return [float(10 * np.log10(peak(bit_depth) ** 2 / error)) if error else PERFECT_PSNR for error in errors]


def weighted(y: float, u: float, v: float) -> float:
    """One score from three planes, at 6:1:1."""
    return (6 * y + u + v) / 8
