"""The cache's files. Each holds one entry behind its checksum, and appears whole or not at all.

So any number of processes and machines can share the folder without locks. No fault here stops a run: at worst
it compiles again.
"""

import hashlib
import os
import secrets
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

DAY = 24 * 60 * 60
KEPT_UNUSED = 30 * DAY
_ENTRY, _UNFINISHED = ".kernel", ".part"


def read(name: str) -> bytes | None:
    """Return the entry's content, unless it is absent or damaged."""
    if root := folder():
        with suppress(OSError):
            path = root / f"{name}{_ENTRY}"
            checksum, _, content = path.read_bytes().partition(b"\n")
            if checksum == _checksum(name, content):
                with suppress(OSError):
                    os.utime(path)  # it is in use
                return content
    return None


def write(name: str, content: bytes) -> None:
    if root := folder():
        _prune_once(root)
        unfinished = root / f"{name}-{secrets.token_hex(8)}{_UNFINISHED}"
        with suppress(OSError):
            try:
                unfinished.parent.mkdir(exist_ok=True)
                unfinished.write_bytes(_checksum(name, content) + b"\n" + content)
                unfinished.replace(root / f"{name}{_ENTRY}")
            finally:
                unfinished.unlink(missing_ok=True)


def is_empty() -> bool:
    root = folder()
    return not (root and any(root.rglob(f"*{_ENTRY}")))


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).hexdigest().encode()


@cache
def _prune_once(root: Path) -> None:
    """Delete the entries that are long unused, and the folders that this empties."""
    for place, _, names in os.walk(root):
        for path in (Path(place, name) for name in names if name.endswith((_ENTRY, _UNFINISHED))):
            with suppress(OSError):
                if path.stat().st_mtime < time.time() - KEPT_UNUSED:
                    path.unlink()
                    for parent in path.relative_to(root).parents[:-1]:
                        (root / parent).rmdir()


@cache
def folder() -> Path | None:
    """Return the cache's folder, or None if there is none that can be written to."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen, "minivvc") if chosen else platformdirs.user_cache_path("minivvc", appauthor=False)
    with suppress(OSError):
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The cache holds code, so a folder that another user made is not to be trusted.
        if os.access(root, os.W_OK) and (not hasattr(os, "getuid") or root.stat().st_uid == os.getuid()):
            return root.absolute()
    return None
