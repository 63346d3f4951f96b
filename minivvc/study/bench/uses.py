"""What strategies do with files in this process, as Python's audit hooks report it.

Each use is put down to the source files on the stack at the time. So what a module loads once, and keeps, counts for
every strategy that imports the module, in this job and in later ones.
"""

import hashlib
import importlib.util
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FrameType
from typing import Any, Literal, NamedTuple

from minivvc.study.bench.sources import ENCODER, installed_with_strategies, is_authors

How = Literal["read", "list", "probe", "link", "write", "cwd"]
ABSENT, FILE, FOLDER, CHANGED = "absent", "file", "folder", "changed while in use"


class Use(NamedTuple):
    how: How
    path: str


Findings = dict[Use, str]  # what each use found, as `look` puts it
Stamp = tuple[int, ...] | None  # changes when a file does

# Of each audit event other than "open": what it does, and which of its arguments is the path.
_EVENTS: dict[str, tuple[How, int]] = {
    "os.listdir": ("list", 0),
    "os.scandir": ("list", 0),
    "os.mkdir": ("write", 0),
    "os.rename": ("write", 1),
    "import": ("read", 1),  # given for an extension module
    "ctypes.dlopen": ("read", 0),
    "sqlite3.connect": ("read", 0),
}
_ANY_STRATEGY = "*"
_stat = os.stat


def look(use: Use) -> str:
    """What a use would find now: a file's hash, a folder's names, or what kind of thing is there."""
    path = Path(use.path)
    with suppress(OSError):
        if use.how == "read" and path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        if use.how == "list":
            return "/".join(["", *sorted(entry.name for entry in path.iterdir())])
        if use.how == "link":
            return str(path.readlink())
        if use.how == "cwd":
            return str(Path.cwd())
        return FOLDER if path.is_dir() else FILE if path.exists() else ABSENT
    return ABSENT


class Watcher:
    """Costs nothing while no file is touched. Files are hashed afterwards, off the clock."""

    def __init__(self) -> None:
        self._users: dict[Use, set[str]] = defaultdict(set)
        self._findings: Findings = {}
        self._unsettled: dict[Use, tuple[Stamp, str]] = {}  # as they were at first
        self._repeats: set[tuple[How, str, tuple[str, ...]]] = set()

    def note(self, how: How, given: Any, users: tuple[str, ...]) -> None:
        if not users or not isinstance(given, str | bytes | os.PathLike):
            return
        if (how, given := os.fsdecode(given), users) in self._repeats:
            return
        self._repeats.add((how, given, users))
        path = os.path.abspath(given)  # noqa: PTH100 (a link may come to point elsewhere)
        if path.endswith(".pyc") and how == "read":
            with suppress(ValueError):
                path = importlib.util.source_from_cache(path)
        is_library_code = path.endswith((".py", ".so", ".pyd")) and not is_authors(path)
        if is_library_code or "__pycache__" in path or path.startswith(("/proc/", "/sys/", "/dev/")):
            return
        use = Use(how, path)
        self._users[use].update(users)
        if use not in self._unsettled:
            is_own_work = Use("write", path) in self._unsettled and self._has_changed(Use("write", path))
            self._unsettled[use] = None if is_own_work else _stamp(path), "" if how == "read" else look(use)

    def settle(self) -> None:
        """Work out what the uses since the last call found."""
        written = {use.path for use in self._unsettled if use.how == "write" and self._has_changed(use)}
        for use, (stamp, found) in list(self._unsettled.items()):
            if use.how == "write":
                self._findings |= {use: ""} if use.path in written else {}
                continue
            if use.path in written and stamp is None and use.how != "list":
                # It made this file for itself. Its next run will find whatever is there by then.
                self._users[Use("read", use.path)] |= self._users[use]
                use = Use("read", use.path)
                found = look(use)
            elif use.how == "read":
                found = look(use)
                found = CHANGED if self._has_changed(use) else found
            # A module may still hold what it read in an earlier job.
            self._findings[use] = found if use.how == "list" or self._findings.get(use, found) == found else CHANGED
        self._unsettled.clear()
        self._repeats.clear()

    def findings_of(self, name: str, code: Iterable[Path]) -> Findings:
        """Those noted under this name, for these source files, or for any that they turned out to import."""
        own = {str(file) for file in code}
        users, found = own | {name, _ANY_STRATEGY}, Findings()
        while new := {use: self._findings[use] for use in self._findings.keys() - found if self._users[use] & users}:
            found |= new
            users |= {use.path for use in new}
        return {use: found[use] for use in sorted(found) if use.path not in own}

    def _has_changed(self, use: Use) -> bool:
        return self._unsettled[use][0] != _stamp(use.path)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            path, _, flags = arguments
            users = _users_of(sys._getframe().f_back)
            if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                self.note("read", path, users)
            if flags & (os.O_WRONLY | os.O_RDWR):
                self.note("write", path, users)
        elif event in _EVENTS:
            (how, position), caller = _EVENTS[event], sys._getframe().f_back
            if how == "list" and caller and caller.f_code.co_filename.startswith("<frozen importlib"):
                return  # Python is looking for a module
            self.note(how, arguments[position] or ("." if how == "list" else None), _users_of(caller))

    def _reporting(self, how: How, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def wrapper(path: Any, **options: Any) -> Any:
            self.note(how, path, _users_of(sys._getframe().f_back))
            return function(path, **options)

        return wrapper


@cache
def watcher() -> Watcher:
    """Start watching. That cannot be undone, so it is for workers only."""
    found = Watcher()
    installed_with_strategies()  # reads files the first time, which the hook must not
    sys.addaudithook(found._hear)
    # Asking whether a file exists, or where a link leads, raises no audit event.
    os.stat, os.readlink = found._reporting("probe", os.stat), found._reporting("link", os.readlink)
    return found


def _users_of(frame: FrameType | None) -> tuple[str, ...]:
    """The authors' files on the stack, above the encoder's frames or the import of a library."""
    users: tuple[str, ...] = ()
    while frame:
        file = frame.f_code.co_filename
        if is_authors(file):
            users += (file,)
        elif file.startswith(ENCODER) or frame.f_code.co_name == "<module>":
            return users
        frame = frame.f_back
    return users or (_ANY_STRATEGY,)  # a thread that was started for one of them


def _stamp(path: str) -> Stamp:
    try:
        status = _stat(path)
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
