"""The encodes that the manual shows, and the criteria by which it picks its blocks from them."""

import base64
import io
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.image import imread
from numpy.typing import NDArray

from docs.figures.pages import Terminal
from minivvc.viewer.records import Record

INSPECT = "minivvc inspect samples/plant.mp4 -o plant.html"
Samples = NDArray[np.float64]


class Example(NamedTuple):
    """A CU and its picture, as the inspector records them."""

    picture: Record
    unit: Record

    @property
    def fragment(self) -> str:
        return f"#picture={self.picture['number']}&x={self.unit['x']}&y={self.unit['y']}"

    def cut(self, plane: Samples) -> Samples:
        x, y, width, height = (self.unit[key] for key in ("x", "y", "width", "height"))
        return plane[y : y + height, x : x + width]


class Examples:
    def __init__(self, terminal: Terminal) -> None:
        terminal.run(INSPECT)
        self.page = terminal.folder / "plant.html"
        self.recording: Record = json.loads(
            re.findall(r'application/json">(.*?)</script>', self.page.read_text("utf-8"))[0]
        )
        self.pictures: dict[int, Record] = {picture["number"]: picture for picture in self.recording["pictures"]}
        self._planes: dict[tuple[int, str], Samples] = {}
        self.mmvd = self._best("a block that MMVD helps, with a residual and notes", _is_instructive_mmvd, _mmvd_merit)

    def luma(self, picture: Record, name: str) -> Samples:
        """One of a picture's images, at 8 bits. "coded" is the original after any MCTF."""
        if name == "coded":
            name = "denoised" if "denoised" in picture["images"] else "original"
        if (key := (picture["number"], name)) not in self._planes:
            image = imread(io.BytesIO(base64.b64decode(picture["images"][name].partition(",")[2])))
            self._planes[key] = np.round(255 * image[: self.recording["height"]].astype(np.float64))
        return self._planes[key]

    def block(self, example: Example, name: str) -> Samples:
        return example.cut(self.luma(example.picture, name))

    def residual(self, example: Example) -> Samples:
        return self.block(example, "coded") - self.block(example, "prediction")

    def _best(self, wanted: str, suits: Callable[[Record], bool], merit: Callable[[Example], Any]) -> Example:
        found = [
            Example(picture, unit) for picture in self.pictures.values() for unit in picture["units"] if suits(unit)
        ]
        if not found:
            raise SystemExit(f"the manual needs {wanted}, and `{INSPECT}` has none")
        return max(found, key=merit)


def _is_instructive_mmvd(unit: Record) -> bool:
    return bool(unit["kind"] == "mmvd" and "Y" in unit["levels"] and unit["notes"] and unit["saved"] > 0)


def _mmvd_merit(example: Example) -> tuple[Any, ...]:
    """In this order: MMVD plainly helps, past and future are mixed, the levels fit on a page, it is large, it gains."""
    picture, unit = example
    share = unit["saved"] / unit["checks"][0]["cost"]
    is_between = picture["layer"] > 0 and min(ref for ref, _, _ in unit["motion"][:2]) >= 0
    is_large = min(unit["width"], unit["height"]) >= 16
    return share >= 0.05, is_between, np.size(unit["levels"]["Y"]) <= 48, is_large, share
