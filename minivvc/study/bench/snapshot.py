"""The strategies' files, code and data, as a bench first saw them. All its results are of this one version.

A worker that finds other files, or none, restores the snapshot in a temporary folder and works there.
"""

import hashlib
import os
import re
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from minivvc.study.bench.uses import ABSENT, CHANGED, FOLDER, Findings, Use, look

LARGEST_CARRIED = 256 << 20  # bytes; a worker must have any larger file already
_BENCH_OUTPUT = re.compile(
    r"jobs|results\.json|report\.html|(points|summary)\.csv|summary\.tex|"
    r"(tradeoff|curves|steps)-\w+\.(pdf|png|svg)|\.minivvc-.*"
)
_roots: list[str] = []  # of every copy that this process has worked in


@dataclass
class Snapshot:
    output: Path  # the bench's folder, absolute
    cwd: Path = field(default_factory=Path.cwd)
    packages: str = sysconfig.get_path("purelib")
    findings: Findings = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)
    folders: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)  # by the strategies themselves

    def add(self, uses: Iterable[Use]) -> None:
        """Look at whatever has not been seen yet."""
        for use in uses:
            path = Path(use.path)
            if use.how == "write":
                self.written.add(use.path)
            elif use not in self.findings:
                with suppress(OSError):
                    if use.how == "list":
                        self.folders.update(str(entry) for entry in path.iterdir() if entry.is_dir())
                    elif use.path not in self.contents and path.is_file() and path.stat().st_size <= LARGEST_CARRIED:
                        self.contents[use.path] = path.read_bytes()
                is_held = use.how == "read" and use.path in self.contents
                self.findings[use] = hashlib.sha256(self.contents[use.path]).hexdigest() if is_held else look(use)

    def differences(self, findings: Findings) -> set[Use]:
        """The uses that found something other than the snapshot has."""
        self.add(findings)
        return {
            use
            for use, found in findings.items()
            if use.how != "write"
            and not self._is_output(Path(use.path))
            and self._essence(use, found) != self._essence(use, self.findings[use])
        }

    def part(self, uses: Iterable[Use]) -> "Snapshot":
        """A copy with only these, to send to workers."""
        findings = {use: self.findings[use] for use in uses}
        contents = {use.path: self.contents[use.path] for use in findings if use.path in self.contents}
        return replace(self, findings=findings, contents=contents, folders={*self.folders}, written={*self.written})

    @contextmanager
    def entered(self) -> Iterator["Place"]:
        """In a worker: go to where the files are as in the snapshot."""
        now = {use: look(use) for use in self.findings if use.how in ("read", "list", "probe")}
        if self.cwd.is_dir() and not self.differences(now):
            with chdir(self.cwd):
                yield Place(self, "")
            return
        with tempfile.TemporaryDirectory() as folder:
            place = Place(self, os.path.realpath(folder))
            _roots.append(place.root)
            self._restore(place)
            try:
                with chdir(place.here(self.cwd)):
                    yield place
            finally:
                for name, module in list(sys.modules.items()):
                    if str(getattr(module, "__dict__", {}).get("__file__")).startswith(place.root):
                        del sys.modules[name]

    def _restore(self, place: "Place") -> None:
        """A file that was only listed is left empty. If it is read after all, that shows as a difference."""
        files, folders = set[Path](), {self.cwd}
        for use, found in self.findings.items():
            path = Path(use.path)
            if use.how == "list" and found.startswith("/"):
                for entry in (path / name for name in found.split("/") if name):
                    (folders if str(entry) in self.folders else files).add(entry)
            elif found == FOLDER or (use.how == "list" and not found):
                folders.add(path)
            elif use.how in ("read", "probe") and found != ABSENT:
                files.add(path)
        for folder in folders | {file.parent for file in files} | {Path(path).parent for path in self.written}:
            place.here(folder).mkdir(parents=True, exist_ok=True)
        for file in files:
            if str(file) not in self.contents and Use("read", str(file)) in self.findings:
                place.here(file).symlink_to(file)
            else:
                place.here(file).write_bytes(self.contents.get(str(file), b""))

    def _essence(self, use: Use, found: str) -> object:
        """Of a folder's names, only those that running the bench does not add."""
        if use.how != "list":
            return found
        paths = {Path(use.path, name) for name in found.split("/") if name not in ("", "__pycache__")}
        return {path for path in paths if str(path) not in self.written and not self._is_output(path)}

    def _is_output(self, path: Path) -> bool:
        return self.output in path.parents and bool(_BENCH_OUTPUT.fullmatch(path.relative_to(self.output).parts[0]))


@dataclass(frozen=True)
class Place:
    """Where a worker has a snapshot's files: below `root`, which is empty if they are at their own paths."""

    snapshot: Snapshot
    root: str

    def here(self, path: Path) -> Path:
        return Path(self.root, path.relative_to(path.anchor)) if self.root else path

    def at_home(self, findings: Findings) -> Findings:
        """With the paths that the files have where the bench was started."""
        translated: Findings = {}
        for (how, path), found in findings.items():
            for root in _roots:
                path = path.removeprefix(root) or os.sep
            use = Use(how, path.replace(Snapshot.packages, self.snapshot.packages, 1))
            translated[use] = found if translated.get(use, found) == found else CHANGED
        return translated
