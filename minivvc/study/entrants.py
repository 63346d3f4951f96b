"""Who and what takes part in a bench: strategies and clips, each pinned to its present content."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from minivvc.errors import MinivvcError, UsageError
from minivvc.files import STANDARD_STREAM
from minivvc.jit.cache import source_digest, source_files
from minivvc.strategy.loader import OFF, Strategy, load, split_file_form

ABLATION = (
    "proposed,simd=false,symmetric=false,cross=false",
    "proposed,symmetric=false,cross=false",
    "proposed,cross=false",
    "proposed",
)
CONTROL_NUDGE = 1.003
VIDEO_SUFFIXES = (".y4m", ".yuv", ".mp4", ".mkv", ".mov", ".webm", ".avi", ".ts")

_imported: dict[Path | None, str] = {}


@dataclass(frozen=True)
class Entrant:
    """A strategy that can travel to another process or machine."""

    label: str
    spec: str  # with any file as an absolute path
    digest: str  # of its code
    nudge: float = 1.0  # of lambda
    files: dict[str, bytes] = field(default_factory=dict, compare=False)  # a file strategy's code

    def load(self, spare_folder: Path) -> Strategy:
        """The very code that was pinned. A file that is absent or edited here is restored in `spare_folder`."""
        spec = self.spec
        if file_form := split_file_form(spec):
            file, function, options = file_form
            if not file.is_file() or source_digest(file) != self.digest:
                for name, content in self.files.items():
                    (spare_folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (spare_folder / name).write_bytes(content)
                spec = f"{spare_folder / next(iter(self.files))}:{function}{options}"
        strategy = load(spec)
        digest = _digest_of(strategy)
        if not file_form:  # a package is imported once, so a worker keeps the code that it first saw
            digest = _imported.setdefault(strategy.source, digest)
        if digest != self.digest:
            raise MinivvcError(f"strategy {self.label} has different code in the worker; update and restart it")
        return Strategy(self.label, strategy.search)


def pin_strategies(names: Iterable[str], control: str | None = None) -> list[Entrant]:
    """The anchor, then these. `control` enters twice, the second time with lambda nudged."""
    names = dict.fromkeys([OFF, *names, *([control] if control else [])])
    return [_pin(name, name, 1.0) for name in names] + (
        [_pin(control, f"{control} (nudged)", CONTROL_NUDGE)] if control else []
    )


def _pin(name: str, label: str, nudge: float) -> Entrant:
    strategy = load(name)
    if not (file_form := split_file_form(name)):
        return Entrant(label, name, _digest_of(strategy), nudge)
    file, function, options = file_form[0].resolve(), *file_form[1:]
    paths = [file, *source_files(file)]
    root = os.path.commonpath([path.parent for path in paths])
    files = {str(path.relative_to(root)): path.read_bytes() for path in paths}
    return Entrant(label, f"{file}:{function}{options}", _digest_of(strategy), nudge, files)


def _digest_of(strategy: Strategy) -> str:
    return source_digest(strategy.source) if strategy.source else ""


@dataclass(frozen=True)
class ClipFile:
    label: str
    group: str  # its class, named after its folder
    path: Path
    digest: str


def pin_clips(given: Sequence[Path]) -> list[ClipFile]:
    """A folder stands for the clips in it and below it."""
    paths: list[Path] = []
    for path in given:
        if str(path) == STANDARD_STREAM or (path.exists() and not (path.is_file() or path.is_dir())):
            raise UsageError(f"a bench reads each clip many times, so {path} cannot be a pipe")
        found = (
            sorted(file for file in path.rglob("*") if file.suffix.lower() in VIDEO_SUFFIXES)
            if path.is_dir()
            else [path]
        )
        if not found:
            raise MinivvcError(f"the folder {path} holds no clips")
        paths += found
    paths = list(dict.fromkeys(Path(os.path.abspath(path)) for path in paths))  # noqa: PTH100 (links keep their names)
    stems = [path.with_suffix("") for path in paths]
    labels = _short_names([stem if stems.count(stem) == 1 else path for stem, path in zip(stems, paths, strict=True)])
    groups = _short_names([path.parent for path in paths])
    return [ClipFile(*row, file_digest(row[2])) for row in zip(labels, groups, paths, strict=True)]


def file_digest(path: Path) -> str:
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
