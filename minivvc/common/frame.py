"""A picture's samples, as they pass between files, the encoder and the metrics."""

from collections.abc import Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")

PLANE_NAMES = ("Y", "Cb", "Cr")
PERFECT_PSNR = 100.0  # stands for a plane without any error


class Frame(NamedTuple):
    """Three planes of 4:2:0 samples."""

    y: NDArray[Any]
    u: NDArray[Any]
    v: NDArray[Any]


class DisplayOrder(Generic[Item]):
    """Holds back frames that are coded ahead of their turn."""

    def __init__(self) -> None:
        self._waiting: dict[int, Item] = {}
        self._due = 0

    def release(self, number: int, frame: Item) -> Iterator[Item]:
        """Take frame `number`, and yield all that are now due."""
        self._waiting[number] = frame
        while self._due in self._waiting:
            self._due += 1
            yield self._waiting.pop(self._due - 1)


def planes_in(mask: int) -> list[str]:
    """Return the names of the planes whose bits are set, as in a CU's `cbf`."""
    return [name for plane, name in enumerate(PLANE_NAMES) if mask >> plane & 1]


def peak(bit_depth: int) -> int:
    """Return white as JVET measures it: 255 shifted up, so that 8-bit and 10-bit coding can be compared."""
    return 255 << bit_depth - 8


def squared_errors(original: Frame, decoded: Frame) -> list[float]:
    """Return the mean squared error of each plane."""
    return [float(np.square(np.subtract(a, b, dtype=np.int32)).mean()) for a, b in zip(original, decoded, strict=True)]


def decibels(squared_error: float, bit_depth: int) -> float:
    return float(10 * np.log10(peak(bit_depth) ** 2 / squared_error)) if squared_error else PERFECT_PSNR


def psnr(original: Frame, decoded: Frame, bit_depth: int) -> list[float]:
    """Return the PSNR of each plane, in dB."""
    return [decibels(error, bit_depth) for error in squared_errors(original, decoded)]


def plane_scores(scores: Iterable[float]) -> dict[str, float]:
    """Return the scores of the three planes by name, and one for all of them at 6:1:1."""
    y, u, v = map(float, scores)
    return {"y": y, "u": u, "v": v, "yuv": (6 * y + u + v) / 8}
