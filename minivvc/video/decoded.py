"""What every kind of input is turned into first: PyAV frames, and what is known about them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from minivvc.frame import Frame

_quiet = ContextVar("quiet", default=False)


def notice(message: str) -> None:
    """Tell the user what is being done to their video."""
    if not _quiet.get():
        logging.getLogger("minivvc").warning(message)


@contextmanager
def quietly() -> Iterator[None]:
    """No notices, for reading a clip again."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@dataclass
class Decoded:
    frames: Iterator[av.VideoFrame]
    fps: Fraction | None = None
    count: int | None = None
    pixel_aspect: Fraction | None = None
    has_audio: bool = False


def bit_depth_of(frame: av.VideoFrame) -> int:
    return max(component.bits for component in frame.format.components)


def planes_of(frame: av.VideoFrame) -> Frame:
    """Views of a planar 4:2:0 frame, without the padding that FFmpeg leaves after each row."""
    kind = np.dtype("u1" if bit_depth_of(frame) <= 8 else "<u2")

    def view(plane: Any) -> NDArray[Any]:
        return np.ndarray((plane.height, plane.width), kind, plane, strides=(plane.line_size, kind.itemsize))

    return Frame(*map(view, frame.planes))


def planar_format(bit_depth: int) -> str:
    return "yuv420p" if bit_depth == 8 else f"yuv420p{bit_depth}le"


def to_av(frame: Frame, bit_depth: int) -> av.VideoFrame:
    height, width = frame.y.shape
    result = av.VideoFrame(width, height, planar_format(bit_depth))
    for target, samples in zip(planes_of(result), frame, strict=True):
        target[:] = samples
    return result
