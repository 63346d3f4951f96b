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

import minivvc
from docs.figures.pages import Terminal
from minivvc.encoder.tools import TOOLS
from minivvc.viewer.records import Record

INSPECT = "minivvc inspect samples/plant.mp4 -o plant.html"
ENCODE = "minivvc encode samples/plant.mp4 -o plant.266 --frames 9 --trace trace.txt"
QPS = (22, 27, 32, 37)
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
        terminal.run(ENCODE)
        self.page, self.trace = terminal.folder / "plant.html", (terminal.folder / "trace.txt").read_text()
        self.recording: Record = json.loads(
            re.findall(r'application/json">(.*?)</script>', self.page.read_text("utf-8"))[0]
        )
        self.pictures: dict[int, Record] = {picture["number"]: picture for picture in self.recording["pictures"]}
        self._planes: dict[tuple[int, str], Samples] = {}
        self.intra = self._best("an angular intra block with a residual", _is_angular, self._intra_merit)
        self.moving = self._best("a large block with motion", _is_large_and_moves, self._motion_merit)
        self.mmvd = self._best("a block that MMVD helps, with a residual and notes", _is_instructive_mmvd, _mmvd_merit)

        def curve(**options: Any) -> list[tuple[float, float]]:
            clip = terminal.folder / "samples" / "plant.mp4"
            encodes = (minivvc.encode(clip, frames=9, scale=0.4, fps=15, qp=qp, **options).stats for qp in QPS)
            return [(stats["kbps"], stats["psnr"]["yuv"]) for stats in encodes]

        self.anchor, self.test = curve(mmvd_strategy="off", tools=dict.fromkeys(TOOLS, False)), curve()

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

    def reference(self, example: Example) -> Record:
        """The picture that list 0's vector points into."""
        return self.pictures[example.picture["references"][0][example.unit["motion"][0][0]]]

    def residual_without_motion(self, example: Example) -> Samples:
        return self.block(example, "coded") - example.cut(self.luma(self.reference(example), "reconstruction"))

    def _best(self, wanted: str, suits: Callable[[Record], bool], merit: Callable[[Example], Any]) -> Example:
        found = [
            Example(picture, unit) for picture in self.pictures.values() for unit in picture["units"] if suits(unit)
        ]
        if not found:
            raise SystemExit(f"the manual needs {wanted}, and `{INSPECT}` has none")
        return max(found, key=merit)

    def _intra_merit(self, example: Example) -> tuple[bool, float]:
        """In the intra picture, with much contrast, of which the prediction explains most."""
        return example.picture["intra"], float(self.block(example, "coded").var() - 6 * self.residual(example).var())

    def _motion_merit(self, example: Example) -> tuple[bool, float]:
        """From one reference if possible, and where motion removes the most error."""
        saved = np.abs(self.residual_without_motion(example)).mean() - 3 * np.abs(self.residual(example)).mean()
        return example.unit["motion"][1][0] < 0, float(saved)


def _is_angular(unit: Record) -> bool:
    return (
        "toward" in unit
        and "Y" in unit["levels"]
        and unit["width"] == unit["height"] >= 16
        and min(unit["x"], unit["y"]) > 0
    )


def _is_large_and_moves(unit: Record) -> bool:
    return (
        "motion" in unit
        and unit["motion"][0][0] >= 0
        and unit["width"] == unit["height"] >= 32
        and min(unit["x"], unit["y"]) > 0
    )


def _is_instructive_mmvd(unit: Record) -> bool:
    return bool(unit["kind"] == "mmvd" and "Y" in unit["levels"] and unit["notes"] and unit["saved"] > 0)


def _mmvd_merit(example: Example) -> tuple[Any, ...]:
    """In this order: MMVD plainly helps, past and future are mixed, the levels fit on a page, it is large, it gains."""
    picture, unit = example
    share = unit["saved"] / unit["checks"][0]["cost"]
    is_between = picture["layer"] > 0 and min(ref for ref, _, _ in unit["motion"][:2]) >= 0
    is_large = min(unit["width"], unit["height"]) >= 16
    return share >= 0.05, is_between, np.size(unit["levels"]["Y"]) <= 48, is_large, share
