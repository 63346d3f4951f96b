"""Which files a strategy opens, as Python's audit hook reports it, and what it finds in them."""

import hashlib
import importlib.util
import os
import stat
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

from minivvc.study.bench.ownership import is_authors, take_authors_modules

# In place of a digest.
ABSENT = "absent"
CHANGED = "changed while in use"
REWRITTEN = "rewritten by the strategy"

CLOCK_TICK = 0.01  # seconds by which a file's time may lag
# Of the audit events other than "open": which argument is the path, and whether it is written.
_EVENTS = {"import": (1, False), "ctypes.dlopen": (0, False), "sqlite3.connect": (0, False), "os.rename": (1, True)}


class FileState(NamedTuple):
    digest: str
    is_new: bool  # it appeared while the strategy ran, so it is probably the strategy's own work


class _Stamp(NamedTuple):
    """Changes when a file does."""

    changed_at: float
    size: int
    inode: int


def digest_of(path: str | Path) -> str:
    with suppress(OSError):
        if _stamp_of(path):
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ABSENT


class OpenedFiles:
    """Collects those that are opened inside its `with` blocks. They are hashed afterwards, off the clock.

    Each strategy has its own copies of the author's modules. Otherwise a module that another strategy had imported
    already would open no file, and an edit of it would go unseen.
    """

    _listening: ClassVar["OpenedFiles | None"] = None

    def __init__(self) -> None:
        self._since = time.time() - CLOCK_TICK
        self._read: dict[str, _Stamp | None] = {}  # by the path as it was given, and as they were at first
        self._written: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        importlib.invalidate_caches()

    def __enter__(self) -> None:
        _install_hook()
        sys.modules.update(self._modules)
        self._module_count = len(sys.modules)
        OpenedFiles._listening = self

    def __exit__(self, *_: object) -> None:
        OpenedFiles._listening = None
        if len(sys.modules) != self._module_count:  # looking through all modules is too slow to do for each CTU
            self._modules = take_authors_modules()
        for name in self._modules:
            sys.modules.pop(name, None)

    def note(self, path: object, is_written: bool = False) -> None:
        if not isinstance(path, str | bytes | os.PathLike):
            return
        name = os.fsdecode(path)
        if "__pycache__" in name or (sys.pycache_prefix and name.endswith(".pyc")):  # Bytecode stands for its source.
            try:
                name = importlib.util.source_from_cache(name)
            except ValueError:
                return
        if is_written:
            self._written.add(name)
        elif name not in self._read:
            self._read[name] = _stamp_of(name)

    def findings(self) -> dict[str, FileState]:
        """Return the state of each of the author's files that the strategy read, or tried to read."""
        written = {Path(name).absolute() for name in self._written}
        return {name: self._found(name, Path(name).absolute() in written) for name in self._read if is_authors(name)}

    def _found(self, name: str, was_written: bool) -> FileState:
        first, digest, last = self._read[name], digest_of(name), _stamp_of(name)
        is_new = self._since <= first.changed_at <= time.time() if first else last is not None
        if first != last:
            digest = REWRITTEN if was_written else CHANGED
        return FileState(digest, is_new)


@cache
def _install_hook() -> None:
    """Install the audit hook. It cannot be removed, so only workers do this."""
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if files := OpenedFiles._listening:
        if event == "open":
            path, _, flags = arguments
            if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                files.note(path)
            if flags & (os.O_WRONLY | os.O_RDWR):
                files.note(path, is_written=True)
        elif event in _EVENTS:
            position, is_written = _EVENTS[event]
            files.note(arguments[position], is_written)


def _stamp_of(path: str | Path) -> _Stamp | None:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    is_file = stat.S_ISREG(status.st_mode)
    return _Stamp(max(status.st_mtime, status.st_ctime), status.st_size, status.st_ino) if is_file else None
