"""The clips of an audit or a bench: finding them in folders, and giving each a name and a class."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.paths import STANDARD_STREAM, AnyPath, bundled_samples
from minivvc.run import sequence_file
from minivvc.video.reading.clip import ALWAYS_RAW, RAW_IF_NAMED

VIDEO_SUFFIXES = (*ALWAYS_RAW, *RAW_IF_NAMED, ".y4m", ".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts")

Clips = AnyPath | Iterable[AnyPath] | None


@dataclass(frozen=True)
class ClipFile:
    label: str  # with its class in front, if another class has a clip of this name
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
    named: dict[tuple[str, str], Path] = {}  # by class and name
    for file in found:
        group, name = plain_name(file.parent.name), plain_name(file.stem)
        if (other := named.setdefault((group, name), file)) != file:
            raise UsageError(f"{other} and {file} are both the clip {name} of class {group}; rename or leave out one")
    classes = Counter(name for _, name in named)
    return [
        ClipFile(f"{group}/{name}" if classes[name] > 1 else name, group, file, _absolute(video), options)
        for ((group, name), file), (video, options) in zip(named.items(), found.values(), strict=True)
    ]


def plain_name(name: str) -> str:
    """Spell a name in one way, whether a system stores its accents apart from their letters or not."""
    return unicodedata.normalize("NFC", name).encode(errors="backslashreplace").decode()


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
