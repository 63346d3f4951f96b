"""Grey PNG images, for the inspector's page."""

import av
import numpy as np
from numpy.typing import NDArray


def grey_png(samples: NDArray[np.uint8]) -> bytes:
    encoder = av.CodecContext.create("png", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.height, encoder.width = samples.shape
    encoder.pix_fmt, encoder.options = "gray", {"pred": "mixed"}
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(samples), "gray")
    return b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))
