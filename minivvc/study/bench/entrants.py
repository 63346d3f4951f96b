"""Who and what takes part in a bench: strategies and clips, each pinned to its present content."""

import hashlib
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from minivvc.errors import MinivvcError, UsageError
from minivvc.files import STANDARD_STREAM
from minivvc.strategy.loader import OFF, load, split_file_form
from minivvc.strategy.running import Search, Strategy
from minivvc.strategy.sweeps import field_of
from minivvc.study.bench.snapshot import Place
from minivvc.study.bench.sources import entry_point_source, source_digest, source_files
from minivvc.study.bench.uses import Findings, watcher

ABLATION = (
    "proposed,simd=false,symmetric=false,cross=false",
    "proposed,symmetric=false,cross=false",
    "proposed,cross=false",
    "proposed",
)
CONTROL_NUDGE = 1.003
VIDEO_SUFFIXES = (".y4m", ".yuv", ".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts")

_first_seen: dict[Path, str] = {}  # the digest of each installed strategy that this process has imported


@dataclass(frozen=True)
class Entrant:
    """A strategy that can travel to another process or machine, unless it was given as a function."""

    label: str
    spec: str  # with any file as an absolute path
    digest: str  # of its code
    nudge: float = 1.0  # of lambda
    carried: tuple[Path, ...] = field(default=(), compare=False)  # a file strategy's code
    function: Search | None = field(default=None, compare=False)

    def load(self, place: Place | None = None) -> Strategy:
        """In a worker, which has a `place`: the very code that was pinned."""
        if place is None:
            return replace(load(self.function or self.spec), name=self.label)
        file_form = split_file_form(self.spec)
        name, *settings = (file_form[2] if file_form else self.spec).split(",")
        options = {key: _moved(value.strip(), place) for key, _, value in (part.partition("=") for part in settings)}
        if file_form:
            file, folder = place.here(file_form[0]), str(file_form[0].parent)
            name = f"{file}:{file_form[1]}"
            if place.root and folder in sys.path:  # the restored files come first
                sys.path.insert(sys.path.index(folder), str(file.parent))
        strategy = load(",".join([name, *(f"{key}={value}" for key, value in options.items())]))
        digest = source_digest(_code_of(strategy))
        if strategy.source and not file_form:  # a package is imported once
            digest = _first_seen.setdefault(strategy.source, digest)
        if digest != self.digest:
            raise MinivvcError(f"strategy {self.label} has different code in the worker; install the same there")
        for path in filter(os.path.isfile, options.values()):  # native code may read it, and raise no audit event
            watcher().note("read", path, (self.spec,))
        return replace(strategy, name=self.label)

    def findings(self, place: Place) -> Findings:
        """In a worker: what it has found in files, even if it failed to load."""
        file_form = split_file_form(self.spec)
        source = place.here(file_form[0]) if file_form else entry_point_source(self.spec.partition(",")[0].strip())
        return place.at_home(watcher().findings_of(self.spec, source_files(source)) if source else {})


def pin_strategies(wanted: Iterable[str | Search], control: str | Search | None = None) -> list[Entrant]:
    """The anchor, then these. `control` enters twice, the second time with lambda nudged."""
    if control:
        load(control)  # which refuses a sweep
    strategies = field_of([OFF, *wanted, *([control] if control else [])]).strategies
    entrants = {label: _pin(each, label) for label, each in strategies.items()}
    twins = [
        replace(entrants[label], label=f"{label} (nudged)", nudge=CONTROL_NUDGE)
        for label, each in strategies.items()
        if each == control
    ]
    return [*entrants.values(), *twins]


def _pin(name: str | Search, label: str) -> Entrant:
    strategy = load(name)
    if not isinstance(name, str):
        return Entrant(label, label, "", function=name)
    code = _code_of(strategy)
    if not (file_form := split_file_form(name)):
        return Entrant(label, name, source_digest(code))
    file, function, options = file_form
    return Entrant(label, f"{file.resolve()}:{function}{options}", source_digest(code), carried=tuple(code))


def _code_of(strategy: Strategy) -> list[Path]:
    return source_files(strategy.source) if strategy.source else []


def _moved(value: str, place: Place) -> str:
    """An option's value, or if that is the absolute path of something restored, where it is now."""
    path = Path(value)
    return str(place.here(path)) if place.root and path.is_absolute() and os.path.exists(place.here(path)) else value  # noqa: PTH110


@dataclass(frozen=True)
class ClipFile:
    label: str
    group: str  # its class, named after its folder
    path: Path
    digest: str


class FoundClip(NamedTuple):
    label: str
    group: str
    path: Path

    @property
    def is_pipe(self) -> bool:
        return str(self.path) == STANDARD_STREAM or (self.path.exists() and not self.path.is_file())


def pin_clips(given: Sequence[Path]) -> list[ClipFile]:
    clips = find_clips(given)
    if pipes := [clip.path for clip in clips if clip.is_pipe]:
        raise UsageError(f"a bench reads each clip many times, so {pipes[0]} cannot be a pipe")
    return [ClipFile(*clip, file_digest(clip.path)) for clip in clips]


def find_clips(given: Sequence[Path]) -> list[FoundClip]:
    """A folder stands for the clips in it and below it."""
    paths: list[Path] = []
    for path in given:
        found = (
            sorted(file for file in path.rglob("*") if file.suffix.lower() in VIDEO_SUFFIXES)
            if path.is_dir()
            else [path]
        )
        if not found:
            raise MinivvcError(f"the folder {path} holds no clips")
        # Not `resolve`, so that links keep their names.
        paths += found if str(path) == STANDARD_STREAM else [Path(os.path.abspath(file)) for file in found]  # noqa: PTH100
    paths = list(dict.fromkeys(paths))
    stems = [path.with_suffix("") for path in paths]
    labels = _short_names([stem if stems.count(stem) == 1 else path for stem, path in zip(stems, paths, strict=True)])
    groups = _short_names([path.parent for path in paths])
    return [FoundClip(*row) for row in zip(labels, groups, paths, strict=True)]


def file_digest(path: Path) -> str:
    from minivvc.video.images import numbered_files

    if not path.exists() and (images := numbered_files(str(path))):
        return hashlib.sha256("".join(file_digest(Path(image)) for image in images.values()).encode()).hexdigest()
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise MinivvcError(f"cannot read {path}: {error.strerror}") from None


def _short_names(paths: list[Path]) -> list[str]:
    """Each path's last parts: as few as tell it from the others."""

    def shortest(path: Path) -> str:
        count = 1
        while any(other != path and other.parts[-count:] == path.parts[-count:] for other in paths):
            count += 1
        return "/".join(path.parts[-count:]).encode(errors="backslashreplace").decode()

    return [shortest(path) for path in paths]
