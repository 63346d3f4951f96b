"""A snapshot of the strategies' code and data, as a bench first saw them. All its results are of this one version.

A worker that finds other files, or none, unpacks the snapshot in a temporary folder and works there.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TypeVar

from minivvc.study.bench.opened import ABSENT, REWRITTEN, FileState, digest_of

Kind = TypeVar("Kind", bound=PurePath)

LARGEST_CARRIED = 256 << 20  # bytes; a worker must have any larger file already


@dataclass(frozen=True)
class Workspace:
    """Where a worker has the files: below `root`, which is empty if they are at their own paths."""

    root: str = ""

    def here(self, path: Kind) -> Kind:
        """The first folder below the root stands for the path's anchor, such as / or a drive."""
        if not (self.root and path.is_absolute()):
            return path
        return type(path)(self.root, path.anchor.encode().hex(), *path.parts[1:])

    def at_home(self, path: Kind) -> Kind:
        if self.root and path.is_relative_to(self.root):
            with suppress(ValueError):
                anchor, *parts = path.relative_to(self.root).parts
                return type(path)(bytes.fromhex(anchor).decode(), *parts)
        return path


@dataclass
class FileSnapshot:
    cwd: Path = field(default_factory=Path.cwd)
    digests: dict[str, str] = field(default_factory=dict)  # by path; a relative one starts from `cwd`
    contents: dict[str, bytes] = field(default_factory=dict)

    def digest(self, name: str) -> str:
        """Return a file's digest. A file joins the snapshot when it is first asked about."""
        if name not in self.digests:
            with suppress(OSError):
                if (path := self.cwd / name).is_file() and path.stat().st_size <= LARGEST_CARRIED:
                    self.contents[name] = path.read_bytes()
            is_carried = name in self.contents
            self.digests[name] = hashlib.sha256(self.contents[name]).hexdigest() if is_carried else digest_of(name)
        return self.digests[name]

    def relevant(self, findings: dict[str, FileState]) -> dict[str, str]:
        """Return the digests of what a worker found, less the files that were made there or exist only there."""

        def is_workers_own(name: str, found: FileState) -> bool:
            return found.is_new or (found.digest != ABSENT and not (self.cwd / name).exists())

        return {
            name: found.digest
            for name, found in findings.items()
            if name in self.digests or not is_workers_own(name, found)
        }

    def disputed(self, digests: dict[str, str]) -> list[str]:
        """List the files that were not as the snapshot has them. A strategy is free to rewrite one itself."""
        return [name for name, digest in digests.items() if digest != REWRITTEN and digest != self.digest(name)]

    @contextmanager
    def unpacked(self) -> Iterator[Workspace]:
        """Go to a folder where the files are as in the snapshot. This runs in a worker."""
        if self.cwd.is_dir() and all(digest_of(self.cwd / name) == digest for name, digest in self.digests.items()):
            with chdir(self.cwd):
                yield Workspace()
            return
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # Windows keeps what is still open
            workspace, search_path = Workspace(os.path.realpath(folder)), sys.path.copy()
            self._unpack(workspace)
            copies = [str(copy) for entry in sys.path if (copy := workspace.here(self.cwd / entry)).is_dir()]
            sys.path[:0] = copies
            try:
                with chdir(workspace.here(self.cwd)):
                    yield workspace
            finally:
                sys.path[:] = search_path

    def _unpack(self, workspace: Workspace) -> None:
        workspace.here(self.cwd).mkdir(parents=True, exist_ok=True)
        for name, digest in self.digests.items():
            original = Path(os.path.normpath(self.cwd / name))
            if digest != ABSENT and not (copy := workspace.here(original)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                if name in self.contents:
                    copy.write_bytes(self.contents[name])
                else:
                    copy.symlink_to(original)
