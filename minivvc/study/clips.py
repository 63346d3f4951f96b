"""The clips of an audit or a bench: finding them in folders, and giving each a short name and a class."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.paths import STANDARD_STREAM, AnyPath, bundled_samples
from minivvc.run import sequence_file

VIDEO_SUFFIXES = (".y4m", ".yuv", ".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts")

Clips = AnyPath | Iterable[AnyPath] | None


@dataclass(frozen=True)
class ClipFile:
    label: str
    group: str  # its class, named after its folder
    named: Path  # the file that the user named, which may be a .cfg file
    path: Path  # the video itself
    options: dict[str, Any] = field(compare=False)  # those that a .cfg file states
    digest: str = ""  # of the video, once a bench has read it

    @property
    def is_pipe(self) -> bool:
        return str(self.path) == STANDARD_STREAM or (self.path.exists() and not self.path.is_file())


def find_clips(clips: Clips) -> list[ClipFile]:
    """List the clips. A folder stands for those in it and below it, and None for the samples."""
    if clips is None:
        clips = bundled_samples()
    given = list(clips) if isinstance(clips, Iterable) and not isinstance(clips, str) else [clips]
    if not given or not all(isinstance(clip, str | os.PathLike) for clip in given):
        raise UsageError("clips must be one or more paths, or None for the samples")
    found: dict[Path, tuple[Path, dict[str, Any]]] = {}
    for path in map(Path, given):
        found |= _in_folder(_absolute(path)) if path.is_dir() else {_absolute(path): sequence_file.resolve(path)}
    stems = [path.with_suffix("") for path in found]
    labels = _short_names([stem if stems.count(stem) == 1 else path for stem, path in zip(stems, found, strict=True)])
    groups = _short_names([path.parent for path in found])
    return [
        ClipFile(label, group, named, _absolute(path), options)
        for label, group, (named, (path, options)) in zip(labels, groups, found.items(), strict=True)
    ]


def _in_folder(folder: Path) -> dict[Path, tuple[Path, dict[str, Any]]]:
    """Resolve a folder's clips. A video that one of its .cfg files describes is not entered a second time."""
    files = sorted(folder.rglob("*"))
    found = {
        file: sequence_file.resolve(file)
        for file in files
        if file.suffix.lower() in VIDEO_SUFFIXES or sequence_file.names_a_clip(file)
    }
    if not found:
        raise MinivvcError(f"the folder {folder} holds no clips")
    described = {path.resolve() for file, (path, _) in found.items() if path != file}
    return {file: clip for file, clip in found.items() if file.resolve() not in described}


def _absolute(path: Path) -> Path:
    """Make a path absolute. This is not `resolve`, so that links keep their names."""
    return path if str(path) == STANDARD_STREAM else Path(os.path.abspath(path))  # noqa: PTH100


def _short_names(paths: list[Path]) -> list[str]:
    """Return each path's last parts: as few as tell it from the others."""

    def shortest(path: Path) -> str:
        count = 1
        while any(other != path and other.parts[-count:] == path.parts[-count:] for other in paths):
            count += 1
        return "/".join(path.parts[-count:]).encode(errors="backslashreplace").decode()

    return [shortest(path) for path in paths]
