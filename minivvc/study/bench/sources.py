"""The files that a strategy's code is in: its own, and those it imports, but not the libraries that it uses."""

import ast
import hashlib
import importlib.util
import os
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path

from minivvc.strategy.loader import installed

ENCODER = f"{Path(__file__).parents[2]}{os.sep}"
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep


@cache
def is_authors(file: str) -> bool:
    """Whether a file may be a strategy's: it is outside minivvc, and outside any library that has no strategies."""
    if file.startswith(("<", ENCODER)):
        return False
    for folder, name in pairwise(Path(file).parts):
        if folder in ("site-packages", "dist-packages"):
            return name in installed_with_strategies()
    return not file.startswith(_STANDARD_LIBRARY)


def source_files(source: Path, follow: Callable[[str], bool] = is_authors) -> list[Path]:
    """A Python file, and every file to `follow` that it imports, however indirectly."""
    found, waiting = {source}, [source]
    while waiting:
        new = {file for file in _imported_by(waiting.pop()) if follow(str(file)) and file.is_file()} - found
        found |= new
        waiting += new
    return sorted(found)


def entry_point_source(name: str) -> Path | None:
    """The file of an installed strategy, found without importing it."""
    for entry in installed().get(name, []):
        parts = entry.module.split(".")
        for module in (folder.joinpath(*parts) for folder in _folders_with(parts[0])):
            return next(filter(Path.is_file, (module / "__init__.py", Path(f"{module}.py"))), None)
    return None


def source_digest(files: Iterable[Path]) -> str:
    """The same wherever the files are."""
    parts = sorted(f"{file.name} {hashlib.sha256(file.read_bytes()).hexdigest()}" for file in files)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def installed_with_strategies() -> set[str]:
    """The top-level packages and modules of the distributions that provide any."""
    distributions = {entry.dist.name: entry.dist for entries in installed().values() for entry in entries if entry.dist}
    return {file.parts[0] for distribution in distributions.values() for file in distribution.files or []}


def _imported_by(source: Path) -> Iterator[Path]:
    """The files that the import statements could mean."""
    top = source.parent
    while (top / "__init__.py").exists() and top != top.parent:
        yield top / "__init__.py"
        top = top.parent
    for level, parts in _imports(source.read_bytes()):
        for module in source.parents[level - 1 : level] if level else _folders_with(parts[0], source.parent, top):
            for part in parts:
                module /= part
                yield from (Path(f"{module}.py"), module / "__init__.py")


@cache
def _imports(text: bytes) -> list[tuple[int, list[str]]]:
    """The number of leading dots, and the parts of the name, of all that is imported."""
    found = []
    with suppress(SyntaxError, ValueError):  # a compiled module, or one that will fail when it is imported
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                found += [(0, alias.name.split(".")) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                start = node.module.split(".") if node.module else []
                found += [(node.level, [*start, alias.name]) for alias in node.names]
    return found


def _folders_with(name: str, *nearby: Path) -> list[Path]:
    """Where a top-level module is: nearby, or else wherever Python finds it."""
    if folders := [folder for folder in nearby if (folder / f"{name}.py").is_file() or (folder / name).is_dir()]:
        return folders
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(name):
            places = spec.submodule_search_locations or [str(spec.origin)] * spec.has_location
            return [Path(place).parent for place in places]
    return []
