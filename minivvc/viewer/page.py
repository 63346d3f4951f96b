"""Put a recording, the style and the scripts into one HTML file."""

import base64
import json
import re
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from minivvc.common.frame import Frame
from minivvc.video.planes import grey_png

SCRIPTS = (
    "common",
    "terms",
    "gop",
    "samples",
    "overlays",
    "viewport",
    "picture",
    "stages",
    "mmvd",
    "unit",
    "link",
    "main",
)


_IN_WHEEL = Path(__file__).parent / "assets" / "glossary.md"
_IN_CHECKOUT = Path(__file__).parents[2] / "docs" / "glossary.md"


def meanings() -> dict[str, str]:
    """Return the meaning of each term, for the tooltips. A row of the glossary can explain several."""
    text = (_IN_WHEEL if _IN_WHEEL.exists() else _IN_CHECKOUT).read_text("utf-8")
    rows = re.findall(r"^\| (.+?) \| (.+?) \| `", text, re.MULTILINE)
    return {
        term: f"{terms}: {meaning.replace('`', '')}"
        for terms, meaning in rows
        for term in terms.split(", ")
        if len(term) > 1
    }


def build_page(title: str, recording: dict[str, Any]) -> bytes:
    def asset(name: str) -> str:
        return files(__package__).joinpath("assets", name).read_text("utf-8")

    pictures = [_for_the_page(picture, recording["bitDepth"]) for picture in recording["pictures"]]
    data = json.dumps(recording | {"pictures": pictures, "glossary": meanings()}, separators=(",", ":"))
    page = Template(asset("page.html")).substitute(
        title=escape(title),
        style=asset("style.css"),
        data=data.replace("<", "\\u003c"),  # no text can close the script
        script="\n".join(asset(f"{name}.js") for name in SCRIPTS),
    )
    return page.encode(errors="backslashreplace")


def _for_the_page(picture: dict[str, Any], bit_depth: int) -> dict[str, Any]:
    """Replace a picture's arrays by images. The denoised one is left out if it is the same as the original."""
    frames = picture["images"].copy()
    if all(map(np.array_equal, frames["original"], frames["denoised"])):
        del frames["denoised"]
    images = {name: _image(frame, bit_depth) for name, frame in frames.items()}
    return {key: value for key, value in picture.items() if key != "table"} | {"images": images}


def _image(frame: Frame, bit_depth: int) -> str:
    """Make one grey image of 8 bits: luma, and below it the two chroma planes side by side."""
    samples = np.vstack([frame.y, np.hstack(frame[1:])]) / (1 << bit_depth - 8)
    png = grey_png(samples.round().clip(0, 255).astype(np.uint8))
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
