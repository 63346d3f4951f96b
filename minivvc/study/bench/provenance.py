"""What a bench records about itself, so that it can be reproduced, resumed and joined with others."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from minivvc.common.paths import PACKAGE
from minivvc.run.flags import split
from minivvc.strategy.finding.loader import DEFAULT, load
from minivvc.video import vmaf
from minivvc.video.pyav import ffmpeg_version
from minivvc.video.reading.clip import files_of

LIBRARIES = ("minivvc", "numpy", "numba", "av", "scikit-image")
_ONLY_SHOWING = [PACKAGE / folder for folder in ("cli", "viewer", "study/audit", "study/report")]


def digest_of(path: Path) -> str:
    """Hash a file, or the numbered images that its name stands for."""
    if not path.exists():
        return hashlib.sha256("".join(digest_of(Path(image)) for image in files_of(path)[1:]).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code() -> dict[str, Any]:
    """Identify all that a point depends on: the encoder, the strategies that come with it, and the libraries."""
    plugins = Path(str(load(DEFAULT).source)).parent
    files = [file for folder in (PACKAGE, plugins) for file in sorted(folder.rglob("*.py"))]
    sources = [file.read_bytes() for file in files if not any(map(file.is_relative_to, _ONLY_SHOWING))]
    versions = {name: version(name) for name in LIBRARIES}
    return {"encoder_sha256": hashlib.sha256(b"".join(sources)).hexdigest(), "versions": versions}


def unusual(given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that differ from the defaults, or from the test conditions if there are any."""
    values, usual = (vars(coding) | vars(reading) for coding, reading in map(split, (given, {"ctc": given.get("ctc")})))
    return {name: value for name, value in values.items() if value != (usual | {"ctc": None})[name]}


def environment() -> dict[str, Any]:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    others = {"python": platform.python_version(), "bjontegaard": version("bjontegaard"), "ffmpeg": ffmpeg_version()}
    machine = {"cpu": cpu, "system": platform.system(), "vmaf_model": vmaf.MODEL}
    return machine | code() | {"versions": code()["versions"] | others}
