"""Put a recording, the style and the scripts into one HTML file."""

import json
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from minivvc.viewer.glossary import meanings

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


def build_page(title: str, recording: dict[str, Any]) -> bytes:
    def asset(name: str) -> str:
        return files(__package__).joinpath("assets", name).read_text("utf-8")

    data = json.dumps(recording | {"glossary": meanings()}, separators=(",", ":"))
    page = Template(asset("page.html")).substitute(
        title=escape(title),
        style=asset("style.css"),
        data=data.replace("<", "\\u003c"),  # no text can close the script
        script="\n".join(asset(f"{name}.js") for name in SCRIPTS),
    )
    return page.encode(errors="backslashreplace")
