"""What every kind of input is turned into first: PyAV frames, and what is known about them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from minivvc.errors import MinivvcError
from minivvc.frame import Frame
from minivvc.video.reading.options import Reading
from minivvc.video.timing import Timeline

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


class Picture(NamedTuple):
    frame: av.VideoFrame | None  # None if it is lost
    fault: str = ""  # why it is lost or damaged
    time: float | None = None  # in seconds, by the file's clock
    duration: float = 0
    is_rest: bool = False  # it stands for all that the file should still have held

    @property
    def is_key(self) -> bool:
        return self.frame is not None and self.frame.key_frame


@dataclass
class Decoded:
    pictures: Iterator[Picture]
    fps: Fraction | None = None
    count: int | None = None
    pixel_aspect: Fraction | None = None
    siting: int | None = None  # of chroma, where the frames cannot say
    crop: tuple[int, ...] = ()  # left, right, top and bottom
    timeline: Timeline | None = None  # of the frames that are asked for, unless they keep to `fps`
    sound_start: float | None = None  # seconds into the sound, if there is any, at the first of those frames


def damaged(name: str, number: int, picture: Picture, reading: Reading) -> None:
    """Stop at a damaged picture, unless the user asks to go on."""
    if not reading.keep_going:
        raise MinivvcError(
            f"{name} is truncated or damaged at frame {number}: {picture.fault}; --keep-going encodes what there is"
        )


def bit_depth_of(frame: av.VideoFrame) -> int:
    return max(component.bits for component in frame.format.components)


def planes_of(frame: av.VideoFrame) -> Frame:
    """Views of a planar 4:2:0 frame, without the padding that FFmpeg leaves after each row."""
    kind = np.dtype("u1" if bit_depth_of(frame) <= 8 else "<u2")

    def view(plane: Any) -> NDArray[Any]:
        top_row = max(-plane.line_size, 0) * (plane.height - 1)  # which is last in memory, in a bottom-up frame
        return np.ndarray((plane.height, plane.width), kind, plane, top_row, (plane.line_size, kind.itemsize))

    return Frame(*map(view, frame.planes))


def planar_format(bit_depth: int) -> str:
    return "yuv420p" if bit_depth == 8 else f"yuv420p{bit_depth}le"


def to_av(frame: Frame, bit_depth: int) -> av.VideoFrame:
    height, width = frame.y.shape
    result = av.VideoFrame(width, height, planar_format(bit_depth))
    for target, samples in zip(planes_of(result), frame, strict=True):
        target[:] = samples
    return result
