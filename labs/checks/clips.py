"""The marker's small clips, and its own way into FFmpeg."""

import io
from typing import Any

import av
import numpy as np

from labs.checks.student import NotYetError
from minivvc.common.paths import bundled_samples
from minivvc.video.planes import planes_of

Frames = list[Any]  # each is (y, u, v)


def sample(name: str, width: int, height: int, count: int) -> Frames:
    with av.open(next(path for path in bundled_samples() if path.stem == name)) as file:
        frames = [frame.reformat(width, height, "yuv420p") for frame in file.decode(video=0)][:count]
    return [tuple(plane.astype(np.uint8) for plane in planes_of(frame)) for frame in frames]


def decode(stream: bytes, case: str) -> Frames:
    try:
        with av.open(io.BytesIO(stream), "r", "vvc") as file:
            return [planes_of(frame) for frame in file.decode(video=0)]
    except av.FFmpegError as error:
        raise NotYetError(f"for {case}, FFmpeg cannot read your stream: {error.strerror}") from None
