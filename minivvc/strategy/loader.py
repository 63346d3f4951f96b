"""Find a strategy by name among the installed entry points, or in a file. Only that one is imported."""

import hashlib
import importlib.util
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import numpy as np

from minivvc.errors import MinivvcError, StrategyError, UsageError
from minivvc.jit.deferred import set_checked
from minivvc.strategy import crashes
from minivvc.strategy.options import parse_options, suggestion
from minivvc.strategy.search import MmvdSearch, outcome

GROUP = "minivvc.mmvd_strategies"
OFF = "off"
DEFAULT = "proposed"

Search = Callable[[MmvdSearch], object]
_added_folders: list[str] = []  # to sys.path, the latest first
_active: "Strategy | None" = None
_FILE_FORM = re.compile(r"(?P<file>.+?\.py):(?P<function>\w+)(?P<options>,.*)?", re.DOTALL)


@dataclass(frozen=True)
class Strategy:
    name: str  # as the user gave it, with options
    search: Search | None  # None switches MMVD off
    source: Path | None = None  # the file that defines it
    checked: bool = False  # whether its compiled code checks indices and types, which takes time

    def activate(self) -> None:
        """Set the process up for this strategy, until another one runs."""
        global _active
        _active = self
        set_checked(self.checked)
        crashes.suspect(self.name)

    def run(self, block: MmvdSearch, picture: int) -> None:
        """Search one block, and say where it was if the strategy fails."""
        assert self.search
        if _active is not self:
            self.activate()
        try:
            if (returned := self.search(block)) is not None and _is_candidates(returned) and not outcome(block)[1]:
                raise TypeError(
                    f"it returned a {type(returned).__name__} and evaluated nothing; what a strategy returns is "
                    "ignored, so call block.evaluate(base, step, direction) for each candidate"
                )
        except (Exception, SystemExit) as error:
            place = f"picture {picture}, {block.width}x{block.height} block at ({block.x}, {block.y})"
            reason = describe(error)
            if "read-only" in reason or "readonly" in reason:
                reason += " (the block's arrays are read-only; work on a copy)"
            raise StrategyError(f"strategy {self.name} failed in {place}: {reason}", _own_traceback(error)) from error


def load(wanted: str | Search) -> Strategy:
    """A strategy from NAME[,option=value...], FILE.py:FUNCTION[,option=value...], or a callable."""
    global _active
    name = wanted if isinstance(wanted, str) else getattr(wanted, "__name__", type(wanted).__name__)
    _active = None
    crashes.suspect(name)  # its import can crash too
    if callable(wanted):
        return Strategy(name, _bind(name, wanted, []))
    if not isinstance(wanted, str):
        raise UsageError(f"a strategy is a name or a function, not {wanted!r}")
    if file_form := split_file_form(wanted):
        file, function_name, options = file_form
        name, settings = f"{file}:{function_name}", options.split(",")[1:]
        function = _from_file(file, function_name)
        return Strategy(wanted, _bind(name, function, settings), file.resolve())
    name, *settings = (part.strip() for part in wanted.split(","))
    if name == OFF:
        if settings:
            raise UsageError(f"strategy {OFF} takes no options")
        return Strategy(OFF, None)
    entry = _entry_point(name)
    function = load_entry_point(entry)
    source = getattr(sys.modules[entry.module], "__file__", None)
    return Strategy(wanted, _bind(name, function, settings), Path(source) if source else None)


def split_file_form(wanted: str) -> tuple[Path, str, str] | None:
    """The file, the function and the options (with their leading comma) of FILE.py:FUNCTION[,...]."""
    match = _FILE_FORM.fullmatch(wanted)
    return (Path(match["file"]), match["function"], match["options"] or "") if match else None


def installed() -> dict[str, list[EntryPoint]]:
    """The entry points by name. More than one for a name is a clash."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group=GROUP):
        found.setdefault(entry.name, []).append(entry)
    return found


def package_of(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module


def clash(name: str, entries: list[EntryPoint]) -> str | None:
    packages = [package_of(entry) for entry in entries] + ["minivvc itself"] * (name == OFF)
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


def describe(error: BaseException) -> str:
    """An exception in one line."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return f"{type(error).__name__}: {' '.join(lines[:2])}" if lines else type(error).__name__


def _entry_point(name: str) -> EntryPoint:
    available = installed()
    if name.endswith(".py"):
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
    spec = importlib.util.spec_from_file_location(name, file.resolve())
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _import_from(str(file.resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, file.resolve(), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise StrategyError(f"{file} cannot be imported: {describe(error)}", _own_traceback(error)) from error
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


def _bind(name: str, function: Any, settings: list[str]) -> Search:
    if not callable(function) or inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        raise UsageError(f"strategy {name} is not a plain function")
    options = parse_options(name, function, settings)
    try:
        inspect.signature(function).bind(None, **options)
    except TypeError:
        raise UsageError(f"strategy {name} must take one block, then only keyword-only options") from None
    search: Search = partial(function, **options) if options else function
    return search


def _is_candidates(returned: object) -> bool:
    if isinstance(returned, np.ndarray):
        return returned.size > 1
    return isinstance(returned, Iterator) or (isinstance(returned, list | tuple | set) and len(returned) > 0)


def _own_traceback(error: BaseException) -> str:
    """The traceback without the encoder's frames."""
    report = traceback.TracebackException.from_exception(error)
    ours = Path(__file__).parents[1]
    report.stack[:] = [frame for frame in report.stack if not Path(frame.filename).is_relative_to(ours)]
    return "".join(report.format())
