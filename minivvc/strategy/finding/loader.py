"""Find a strategy by name among the installed entry points, or in a file. Only that one is imported."""

import hashlib
import importlib.util
import inspect
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from functools import cache, partial
from importlib.machinery import SourceFileLoader
from importlib.metadata import EntryPoint, distributions
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.jit.plugins.deferred import look_again
from minivvc.strategy.declaring import Declared
from minivvc.strategy.failures import describe, failure
from minivvc.strategy.options import Option, options_of, parse_options, signature_of, suggestion
from minivvc.strategy.running import Search, Strategy

GROUP = "minivvc.mmvd_strategies"
OFF = "off"
DEFAULT = "proposed"
COMPILED = "compiled"  # the option that every compiled strategy has

_added_folders: list[str] = []  # to sys.path, the latest first
_FILE_FORM = re.compile(r"(?P<file>.+?\.(?i:py)):(?P<function>\w+)(?P<options>,.*)?", re.DOTALL)


def load(wanted: str | Search) -> Strategy:
    """Load a strategy from NAME[,option=value...], FILE.py:FUNCTION[,option=value...], or a callable."""
    look_again()
    if callable(wanted):
        return _bind(name_of(wanted), wanted, [])
    if not isinstance(wanted, str):
        raise UsageError(f"a strategy is a name or a function, not {wanted!r}")
    if file_form := split_file_form(wanted):
        file, function_name, options = file_form
        name, settings = f"{file}:{function_name}", options.split(",")[1:]
        function = _from_file(file, function_name)
        return replace(_bind(name, function, settings), name=wanted, source=file.resolve())
    name, *settings = (part.strip() for part in wanted.split(","))
    if name == OFF:
        if settings:
            raise UsageError(f"strategy {OFF} takes no options")
        return Strategy(OFF, None, is_shipped=True)
    entry = _entry_point(name)
    is_shipped = bool(entry.dist and entry.dist.name == "minivvc")
    function = load_entry_point(entry)
    source = getattr(sys.modules[entry.module], "__file__", None)
    strategy = replace(_bind(name, function, settings), name=wanted, source=Path(source) if source else None)
    return replace(strategy, is_shipped=is_shipped)


def name_of(function: object) -> str:
    """Return a function's name, with any options that `functools.partial` has given it."""
    if isinstance(function, partial):
        simple = {key: value for key, value in function.keywords.items() if isinstance(value, int | float | str)}
        return ",".join([name_of(function.func), *(f"{key}={value}" for key, value in simple.items())])
    return getattr(function, "__name__", type(function).__name__)


def split_file_form(wanted: str) -> tuple[Path, str, str] | None:
    """Return the file, the function and the options (with their leading comma) of FILE.py:FUNCTION[,...]."""
    match = _FILE_FORM.fullmatch(wanted)
    return (Path(match["file"]), match["function"], match["options"] or "") if match else None


def installed() -> dict[str, list[EntryPoint]]:
    """Return the entry points by name. More than one for a name is a clash."""
    found: dict[str, list[EntryPoint]] = {}
    # Of two copies of a package, Python imports the one that comes first on its path.
    packages = {package._normalized_name: package for package in reversed(list(distributions()))}  # type: ignore[attr-defined]
    for name, package in reversed(packages.items()):
        try:
            entries = package.entry_points.select(group=GROUP)
        except Exception:
            _notice_broken(name)
            continue
        for entry in entries:
            found.setdefault(entry.name, []).append(entry)
    return found


@cache
def _notice_broken(package: str) -> None:
    logging.getLogger("minivvc").warning(f"the package {package} has a malformed entry_points.txt; reinstall it")


def package_of(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module


def clash(name: str, entries: list[EntryPoint]) -> str | None:
    packages = [package_of(entry) for entry in entries]
    if name == OFF:
        packages.append("minivvc itself")
    if len(packages) > 1:
        return f"the name {name} is claimed by {' and '.join(sorted(packages))}; uninstall or rename one"
    return None


def load_entry_point(entry: EntryPoint) -> Any:
    try:
        with redirect_stdout(sys.stderr):
            return entry.load()
    except (Exception, SystemExit) as error:
        message = f"strategy {entry.name} from {package_of(entry)} cannot be imported: {describe(error)}"
        raise MinivvcError(message) from error


def _entry_point(name: str) -> EntryPoint:
    available = installed()
    if name.lower().endswith(".py"):
        raise UsageError(f"name the function in that file too, as in {name}:FUNCTION")
    if name not in available:
        names = [OFF, *available]
        raise UsageError(f"unknown strategy {name!r}{suggestion(name, names)}; choose from {', '.join(names)}")
    if message := clash(name, available[name]):
        raise MinivvcError(message)
    return available[name][0]


def _from_file(file: Path, function_name: str) -> Any:
    if not file.is_file():
        raise UsageError(f"the strategy file {file} does not exist")
    source = file.read_bytes()
    # Named by content, and compiled from source, so that no edit is hidden by an earlier import or a .pyc.
    name = f"_minivvc_strategy_{hashlib.sha256(source).hexdigest()[:16]}"
    spec = importlib.util.spec_from_loader(name, SourceFileLoader(name, str(file.resolve())))
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _import_from(str(file.resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, file.resolve(), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise failure(f"{file} cannot be imported", error) from error
    if not hasattr(module, function_name):
        raise UsageError(f"{file} has no function {function_name!r}{suggestion(function_name, dir(module))}")
    return getattr(module, function_name)


def _import_from(folder: str) -> None:
    """Let a strategy file import the files beside it: as they are now, and not another strategy's of the same name."""
    for name, module in list(sys.modules.items()):
        file, top = str(getattr(module, "__dict__", {}).get("__file__")), name.partition(".")[0]
        if any(
            file == f"{old}{os.sep}{top}.py" or file.startswith(f"{old}{os.sep}{top}{os.sep}") for old in _added_folders
        ):
            del sys.modules[name]
            with suppress(OSError):  # a .pyc hides an edit that was made within the second and kept the size
                Path(importlib.util.cache_from_source(file)).unlink()
    if folder in _added_folders or folder not in sys.path:
        _added_folders[:] = [folder, *(old for old in _added_folders if old != folder)]
        sys.path[:] = [entry for entry in sys.path if entry not in _added_folders] + _added_folders
    importlib.invalidate_caches()


@contextmanager
def restoring_path() -> Iterator[None]:
    """Afterwards, take the folders of strategy files off `sys.path` again."""
    before = sys.path.copy()
    try:
        yield
    finally:
        sys.path[:] = [entry for entry in sys.path if entry in before or entry not in _added_folders]


def _bind(name: str, function: Any, settings: list[str]) -> Strategy:
    declared: Declared | None = function if isinstance(function, Declared) else None
    options: dict[str, Any] = {}
    if isinstance(function, partial) and isinstance(function.func, Declared) and not function.args:
        declared, options = function.func, dict(function.keywords)
    plain = declared.py_func if declared else function
    if not callable(plain) or inspect.isgeneratorfunction(plain) or inspect.iscoroutinefunction(plain):
        raise UsageError(f"strategy {name} is not a plain function")
    options |= parse_options(name, settable_options(function), settings)
    is_compiled = declared and declared.is_compiled and options.pop(COMPILED, True)
    try:
        signature_of(plain).bind(None, **options)
    except TypeError:
        raise UsageError(f"strategy {name} must take one block, then only keyword-only options") from None
    search: Search = partial(plain, **options) if options else plain
    compiled = partial(declared, **options) if declared and is_compiled else None
    return Strategy(name, search, compiled=compiled)


def settable_options(function: Any) -> list[Option]:
    """Return a strategy's own options, and `compiled` if it is declared as a compiled one."""
    if isinstance(function, Declared) and function.is_compiled:
        return [*options_of(function), Option(COMPILED, bool, True)]
    return options_of(function)
