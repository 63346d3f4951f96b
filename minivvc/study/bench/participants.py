"""What takes part in a bench: the anchor and the tests, and the clips with the digests of their content."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.paths import STANDARD_STREAM
from minivvc.strategy.finding.loader import OFF, load, split_file_form
from minivvc.strategy.finding.sweeps import strategy_set
from minivvc.strategy.running import Search, Strategy
from minivvc.study.bench.functions import pack, unpack
from minivvc.study.bench.snapshot import Workspace
from minivvc.study.report.tables import NUDGED

CONTROL_NUDGE = 1.003
VIDEO_SUFFIXES = (".y4m", ".yuv", ".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts")


@dataclass(frozen=True)
class BenchTest:
    """A strategy that can travel to another process or machine, unless it has a live `function`."""

    label: str
    spec: str  # with any file as an absolute path
    nudge: float = 1.0  # of lambda
    function: Search | None = field(default=None, compare=False)
    packed: bytes = field(default=b"", compare=False)  # in place of the function, for the journey
    # What its first warm-up run showed: the hash of its choices, if they repeat, and the files that it opened.
    choices: str | None = field(default=None, compare=False)
    files: tuple[str, ...] = field(default=(), compare=False)

    @property
    def is_anchor(self) -> bool:
        return self.spec == OFF

    def ready_to_travel(self) -> "BenchTest":
        return replace(self, function=None, packed=pack(self.function, self.label)) if self.function else self

    def load(self, workspace: Workspace) -> Strategy:
        if self.function or self.packed:
            return replace(load(self.function or unpack(self.packed)), name=self.label)
        name, options = self._parts(workspace)
        return replace(load(",".join([name, *map("=".join, options.items())])), name=self.label)

    def named_files(self, workspace: Workspace) -> list[str]:
        """List the files among the values of its options."""
        return list(filter(os.path.isfile, self._parts(workspace)[1].values()))

    def _parts(self, workspace: Workspace) -> tuple[str, dict[str, str]]:
        """Return its name and its options, with each path as it is in this workspace."""
        file_form = split_file_form(self.spec)
        name, *settings = (file_form[2] if file_form else self.spec).split(",")
        if file_form:
            name = f"{_moved(str(file_form[0]), workspace)}:{file_form[1]}"
        return name, {
            key: _moved(value.strip(), workspace) for key, _, value in (part.partition("=") for part in settings)
        }


def pin_strategies(wanted: Iterable[str | Search], control: str | Search | None = None) -> list[BenchTest]:
    """List the anchor, and then these strategies. `control` enters twice, the second time with lambda nudged."""
    if control:
        load(control)  # which refuses a sweep
    strategies = strategy_set([OFF, *wanted, *([control] if control else [])]).strategies
    tests = {label: _pin(each, label) for label, each in strategies.items()}
    twins = [
        replace(tests[label], label=label + NUDGED, nudge=CONTROL_NUDGE)
        for label, each in strategies.items()
        if each == control
    ]
    return [*tests.values(), *twins]


def _pin(wanted: str | Search, label: str) -> BenchTest:
    load(wanted)  # so that any fault is found now, and under the user's own name for it
    if not isinstance(wanted, str):
        return BenchTest(label, label, function=wanted)
    if not (file_form := split_file_form(wanted)):
        return BenchTest(label, wanted)
    file, function, options = file_form
    return BenchTest(label, f"{file.resolve()}:{function}{options}")


def _moved(value: str, workspace: Workspace) -> str:
    """Translate an option's value, if it is the absolute path of something that was unpacked."""
    copy = workspace.here(Path(value))
    return str(copy) if workspace.root and copy.is_absolute() and os.path.exists(copy) else value  # noqa: PTH110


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
    from minivvc.video.reading.images import numbered_files

    if not path.exists() and (images := numbered_files(str(path))):
        return hashlib.sha256("".join(file_digest(Path(image)) for image in images.values()).encode()).hexdigest()
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise MinivvcError(f"cannot read {path}: {error.strerror}") from None


def _short_names(paths: list[Path]) -> list[str]:
    """Return each path's last parts: as few as tell it from the others."""

    def shortest(path: Path) -> str:
        count = 1
        while any(other != path and other.parts[-count:] == path.parts[-count:] for other in paths):
            count += 1
        return "/".join(path.parts[-count:]).encode(errors="backslashreplace").decode()

    return [shortest(path) for path in paths]
