"""The four clips that ship with minivvc."""

from pathlib import Path


def bundled_samples() -> list[Path]:
    """Inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parent
    return sorted((package / "samples").glob("*.mp4")) or sorted((package.parent / "samples").glob("*.mp4"))
