"""Frames that a program hands over: PyAV's, or NumPy arrays."""

from collections.abc import Iterable, Sized
from typing import Any

import av
import numpy as np

from minivvc.common.errors import UsageError
from minivvc.common.frame import Frame
from minivvc.standard.levels import check_size
from minivvc.video.planes import to_av
from minivvc.video.reading.decoded import Decoded, InputPicture


def read_arrays(items: Iterable[Any]) -> Decoded:
    if not isinstance(items, Iterable) or isinstance(items, bytes):
        raise UsageError(f"the source must be a path or an iterable of frames, not {type(items).__name__}")
    pictures = (InputPicture(_as_av(item, number)) for number, item in enumerate(items))
    return Decoded(pictures, count=len(items) if isinstance(items, Sized) else None)


def _as_av(item: Any, number: int) -> av.VideoFrame:
    if isinstance(item, av.VideoFrame):
        return item
    if isinstance(item, np.ndarray) and item.dtype == np.uint8 and item.ndim >= 2 and item.shape[2:] in ((), (3,)):
        check_size(item.shape[1], item.shape[0])
        return av.VideoFrame.from_ndarray(np.ascontiguousarray(item), "gray" if item.ndim == 2 else "rgb24")
    if not (isinstance(item, tuple | list) and len(item) == 3 and all(np.ndim(plane) == 2 for plane in item)):
        raise UsageError(f"frame {number} is not an av.VideoFrame, a (y, u, v) tuple, or a uint8 grey or RGB array")
    y, u, v = frame = Frame(*map(np.asarray, item))
    check_size(y.shape[1], y.shape[0])
    chroma = tuple((side + 1) // 2 for side in y.shape)
    if u.shape != chroma or v.shape != chroma:
        raise UsageError(
            f"frame {number} is not 4:2:0: luma of {y.shape} needs chroma of {chroma}, not {u.shape} and {v.shape}"
        )
    if not y.dtype == u.dtype == v.dtype or y.dtype not in (np.uint8, np.uint16, np.int16):
        raise UsageError(
            f"frame {number} must be all uint8, or all 16-bit integers, not {y.dtype}, {u.dtype} and {v.dtype}"
        )
    return to_av(frame, 8 if y.dtype == np.uint8 else 10)
