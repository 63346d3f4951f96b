"""Between PyAV's frames and arrays."""

from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import Frame


def bit_depth_of(frame: av.VideoFrame) -> int:
    return max(component.bits for component in frame.format.components)


def planes_of(frame: av.VideoFrame) -> Frame:
    """Return views of a planar 4:2:0 frame, without the padding that FFmpeg leaves after each row."""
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


def grey_png(samples: NDArray[np.uint8]) -> bytes:
    """Return a PNG image, for the inspector's page."""
    encoder = av.CodecContext.create("png", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width = samples.shape
    encoder.pix_fmt, encoder.options = "gray", {"pred": "mixed"}
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(samples), "gray")
    return b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))
