"""Where compiled kernels are kept, so that they are compiled once and are never stale.

Numba notices only edits to the file that defines a function, though it also bakes in the routines and
tables of other files. So each module's kernels go in a folder named after a hash of that module and of
everything it imports from its own package.
"""

import ast
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def cache_folder(source: Path, flavour: str) -> Path | None:
    """The folder for kernels defined in `source`, or None if nothing is writable."""
    root = _cache_root()
    return root / f"{source.stem}-{source_digest(source)[:16]}{flavour}" if root else None


def source_digest(source: Path) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in source_files(source))).hexdigest()


def source_files(source: Path) -> list[Path]:
    """A Python file, and every file beside it or within its package that it imports, however indirectly."""
    found, waiting = {source}, [source]
    while waiting:
        file = waiting.pop()
        new = _local_imports(file, file.read_bytes()) - found
        found |= new
        waiting += new
    return sorted(found)


@cache
def _local_imports(source: Path, text: bytes) -> frozenset[Path]:
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # a compiled module, or one that will fail when it is imported
        return frozenset()
    top = source.parent
    while (top / "__init__.py").exists() and top != top.parent:
        top = top.parent
    modules: list[Path] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [top.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = source.parents[node.level - 1] if node.level else top
            module = start.joinpath(*(node.module or "").split("."))
            modules += [module, *(module / alias.name for alias in node.names)]
    files = (file for module in modules for file in (Path(f"{module}.py"), module / "__init__.py"))
    return frozenset(file for file in files if file.is_file())


@cache
def _cache_root() -> Path | None:
    for folder in _candidate_roots():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # The cache holds code, so a folder that another user made is not to be trusted.
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                return folder
    return None


def _candidate_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "minivvc"
    with suppress(RuntimeError):
        if Path.home().is_dir():
            yield Path.home() / ".cache" / "minivvc"
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"minivvc-{os.getuid() if hasattr(os, 'getuid') else 'cache'}"
