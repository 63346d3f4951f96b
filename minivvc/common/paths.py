"""Paths as users give them, the package's own folder, and the clips that ship with it."""

import os
from pathlib import Path

AnyPath = str | os.PathLike[str]
STANDARD_STREAM = "-"  # the path that stands for standard input or output
PACKAGE = Path(__file__).parents[1]


def bundled_samples() -> list[Path]:
    """List the four sample clips. They are inside the package when it is installed, and beside it in a checkout."""
    return sorted((PACKAGE / "samples").glob("*.mp4")) or sorted((PACKAGE.parent / "samples").glob("*.mp4"))
