"""What all chapters share: reading a clip, drawing and playing pictures, and decoding a stream."""

import io
from itertools import islice
from pathlib import Path
from typing import Any

import av
import matplotlib.pyplot as plt
import numpy as np
from IPython import display
from matplotlib.patches import Rectangle
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from minivvc import UsageError

SAMPLES = Path(__file__).resolve().parents[1] / "samples"

Plane = NDArray[Any]
Frame = tuple[Plane, Plane, Plane]

plt.rcParams.update({"figure.dpi": 72, "figure.figsize": (6.5, 3), "figure.constrained_layout.use": True})


def load_clip(name: str | Path = "plant", width: int = 160, height: int = 120, count: int = 9) -> list[Frame]:
    """Read the first frames of `plant`, `box`, `bunny`, `cockatoo`, or the video at a path, at an even size.

    Each frame is (y, u, v) in `uint8`. A video of another shape loses its edges, and is not stretched.
    """
    path = SAMPLES / f"{name}.mp4" if name in ("plant", "box", "bunny", "cockatoo") else Path(name).expanduser()
    try:
        with av.open(path.resolve()) as file:
            if not file.streams.video:
                raise UsageError(f"{path} has no video")
            frames = [_fitted(frame, width, height) for frame in islice(file.decode(video=0), count)]
    except av.FFmpegError as error:
        raise UsageError(f"cannot read {path.resolve()}: {error.strerror}") from None
    if len(frames) < count:
        raise UsageError(f"this chapter needs {count} frames of video, and {path} has {len(frames)}")
    return frames


def _fitted(frame: Any, width: int, height: int) -> Frame:
    """Turn a frame upright, scale it until it covers the size, and cut out its middle."""
    turns = round(frame.rotation / 90)
    across, down = (height, width) if turns % 2 else (width, height)
    scale = max(across / frame.width, down / frame.height)
    columns, rows = (2 * round(side * scale / 2) for side in (frame.width, frame.height))
    y, u, v = _planes(frame.reformat(columns, rows, "yuv420p"))
    left, top = (columns - across) // 4, (rows - down) // 4  # in chroma samples
    luma = np.s_[2 * top : 2 * top + down, 2 * left : 2 * left + across]
    chroma = np.s_[top : top + down // 2, left : left + across // 2]
    return np.rot90(y[luma], turns), np.rot90(u[chroma], turns), np.rot90(v[chroma], turns)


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
    figure_size = size * len(images) + (0.6 if differences else 0), size * height / width + 0.4
    figure, axes = plt.subplots(1, len(images), figsize=figure_size, squeeze=False)
    for each, (title, image) in zip(axes[0], images.items(), strict=True):
        if image.min() < 0:
            limit = max(differences)
            scale = each.imshow(image, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
        else:
            each.imshow(image, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        each.set_title(title, fontsize=10)
        each.set(xticks=[], yticks=[])
    if differences:
        figure.colorbar(scale, ax=axes[0], shrink=0.8)
    return list(axes[0])


def play(clips: dict[str, list[Plane]], frames_a_second: float = 5) -> Any:
    """Play lists of planes side by side, under their titles, at twice their size. End a cell with this call."""
    pictures = []
    for number, planes in enumerate(zip(*clips.values(), strict=False)):
        row = np.hstack([np.pad(np.clip(plane, 0, 255), [(9, 0), (0, 2)], constant_values=255) for plane in planes])
        picture = Image.fromarray(row.astype(np.uint8).repeat(2, axis=0).repeat(2, axis=1))
        for place, title in enumerate(clips):
            ImageDraw.Draw(picture).text((place * picture.width // len(clips), 2), f"{title}, frame {number}", fill=0)
        pictures.append(picture)
    file = io.BytesIO()
    pictures[0].save(file, "PNG", save_all=True, append_images=pictures[1:], duration=1000 / frames_a_second)
    return display.Image(file.getvalue())


def outline(axes: Any, x: float, y: float, width: float, height: float, colour: str = "orange") -> None:
    """Draw a frame around a block of an image."""
    axes.add_patch(Rectangle((x - 0.5, y - 0.5), width, height, fill=False, color=colour))
