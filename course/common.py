"""What all chapters share: reading a clip, drawing pictures, and decoding a stream."""

import io
from pathlib import Path
from typing import Any

import av
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

SAMPLES = Path(__file__).resolve().parents[1] / "samples"

Plane = NDArray[Any]
Frame = tuple[Plane, Plane, Plane]

plt.rcParams.update({"figure.dpi": 72, "figure.figsize": (6.5, 3), "figure.constrained_layout.use": True})


def load_clip(name: str = "plant", width: int = 160, height: int = 120, count: int = 9) -> list[Frame]:
    """Read the first frames of `plant`, `box`, `bunny` or `cockatoo`, at an even size. Each is (y, u, v) in `uint8`."""
    with av.open(SAMPLES / f"{name}.mp4") as file:
        frames = list(file.decode(video=0))[:count]
    return [_planes(frame.reformat(width, height, "yuv420p")) for frame in frames]


def decode(stream: bytes) -> list[Frame]:
    """Let FFmpeg decode an H.266 stream of 8-bit samples."""
    with av.open(io.BytesIO(stream), "r", "vvc") as file:
        return [_planes(frame) for frame in file.decode(video=0)]


def _planes(frame: av.VideoFrame) -> Frame:
    y, u, v = (
        np.array(plane, np.uint8).reshape(-1, plane.line_size)[: plane.height, : plane.width].copy()
        for plane in frame.planes
    )
    return y, u, v


def show(images: dict[str, Plane], size: float = 2.4) -> list[Any]:
    """Draw images side by side, under their titles, and return the axes.

    Samples are drawn from black (0) to white (255). Any image with negative values is a difference: there zero is
    white, positive values are red and negative ones are blue, on one scale for all such images.
    """
    differences = [np.percentile(np.abs(image), 99.5) + 1 for image in images.values() if image.min() < 0]
    height, width = next(iter(images.values())).shape[:2]
    _, axes = plt.subplots(1, len(images), figsize=(size * len(images), size * height / width + 0.4), squeeze=False)
    for each, (title, image) in zip(axes[0], images.items(), strict=True):
        if image.min() < 0:
            each.imshow(image, cmap="RdBu_r", vmin=-max(differences), vmax=max(differences), interpolation="nearest")
        else:
            each.imshow(image, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        each.set_title(title, fontsize=10)
        each.set(xticks=[], yticks=[])
    return list(axes[0])


def outline(axes: Any, x: float, y: float, width: float, height: float, colour: str = "orange") -> None:
    """Draw a frame around a block of an image."""
    axes.add_patch(Rectangle((x - 0.5, y - 0.5), width, height, fill=False, color=colour))
