"""Whose code is whose: the encoder's, a library's, or that of a strategy's author."""

import hashlib
import importlib.util
import os
import sys
import sysconfig
from functools import cache
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from types import ModuleType

from minivvc.common.paths import PACKAGE
from minivvc.jit.caching import store
from minivvc.strategy.finding.loader import installed

LIBRARIES = ("minivvc", "numpy", "numba", "av")
_PACKAGE = PACKAGE.resolve()
_ONLY_SHOWING = [_PACKAGE / folder for folder in ("cli", "viewer", "study/audit", "study/report")]


@cache
def encoder_digest() -> str:
    """Return a hash that changes with any code that a point depends on, other than a plugin's."""
    files = [file for folder in _own_packages() for file in sorted(folder.rglob("*.py"))]
    sources = [file.read_bytes() for file in files if not any(map(file.is_relative_to, _ONLY_SHOWING))]
    return "-".join([hashlib.sha256(b"".join(sources)).hexdigest(), *map(version, LIBRARIES)])


def is_authors(file: str) -> bool:
    """Say whether a file may be a strategy's: it is not Python's, the system's or minivvc's, nor in a mere library."""
    forms = Path(file).absolute(), Path(file).resolve()  # links may lead into such a folder, or out of it
    if any(part.endswith((".dist-info", ".egg-info")) for part in forms[0].parts):
        return False
    for folder, name in pairwise(forms[0].parts):
        if folder in ("site-packages", "dist-packages"):
            return name in _plugin_packages()
    return not any(path.is_relative_to(folder) for path in forms for folder in _foreign_folders())


def take_authors_modules() -> dict[str, ModuleType]:
    """Remove the author's modules from those that Python has imported, and return them."""
    names = [name for name, module in sys.modules.copy().items() if _is_plain_and_authors(module)]
    return {name: sys.modules.pop(name) for name in names if name not in ("__main__", "__mp_main__")}


def _is_plain_and_authors(module: object) -> bool:
    """Say whether a module is the author's and can be imported again, which a native one cannot."""
    attributes = getattr(module, "__dict__", {})
    if isinstance(file := attributes.get("__file__"), str):
        return file.endswith(".py") and _is_authors_module(file)
    return any(map(_is_authors_module, attributes.get("__path__", ())))  # a folder without __init__.py


_is_authors_module = cache(is_authors)  # there are thousands


@cache
def _own_packages() -> list[Path]:
    """Return the encoder, and the strategies that come with it."""
    entries = [entry for claims in installed().values() for entry in claims if entry.dist]
    names = {entry.module.partition(".")[0] for entry in entries if entry.dist and entry.dist.name == "minivvc"}
    specs = filter(None, map(importlib.util.find_spec, sorted(names)))
    return [_PACKAGE, *(Path(str(spec.origin)).resolve().parent for spec in specs)]


@cache
def _plugin_packages() -> set[str]:
    """Return the top-level packages and modules of the other distributions that provide strategies."""
    providers = [entry.dist for claims in installed().values() for entry in claims if entry.dist]
    return {file.parts[0] for each in providers if each.name != "minivvc" for file in each.files or []}


@cache
def _foreign_folders() -> list[Path]:
    standard = [Path(sysconfig.get_path("stdlib")), Path(os.__file__).parent]
    folders = [*standard, *_own_packages(), *filter(None, [store.folder()]), Path("/proc"), Path("/sys")]
    return [*folders, *(folder.resolve() for folder in folders)]
