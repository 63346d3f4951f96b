"""The tests of a bench. Each is an encoder configuration with a name, and the first is the anchor."""

import hashlib
import inspect
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from minivvc.common.errors import UsageError
from minivvc.encoder.options import Options
from minivvc.encoder.tools import parse_switches
from minivvc.run.flags import parse_configuration
from minivvc.strategy.finding.loader import OFF, load, split_file_form
from minivvc.strategy.running import Search, Strategy
from minivvc.study.bench.functions import pack, unpack
from minivvc.study.bench.opened import digest_of
from minivvc.study.bench.snapshot import Workspace
from minivvc.study.report.tables import NUDGED

CONTROL_NUDGE = 1.003

Tests = str | Iterable[str] | Mapping[str, str] | None  # "NAME=OPTIONS", several of those, or {NAME: OPTIONS}


@dataclass(frozen=True)
class BenchTest:
    """A configuration that can travel to another process or machine, unless it has a live `function`."""

    label: str
    spec: str  # its strategy, with any file as an absolute path
    stated: tuple[tuple[str, Any], ...] = ()  # the coding options in which it differs from the bench's own
    nudge: float = 1.0  # of lambda
    function: Search | None = field(default=None, compare=False)
    packed: bytes = field(default=b"", compare=False)  # in place of the function, for the journey
    digest: str | None = field(default=None, compare=False)  # of its strategy's source
    # What its first warm-up run showed: the hash of its choices, if they repeat, and the files that it opened.
    choices: str | None = field(default=None, compare=False)
    files: tuple[str, ...] = field(default=(), compare=False)

    @property
    def has_strategy(self) -> bool:
        return self.spec != OFF

    def applied_to(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the bench's own options, with this test's in their place."""
        stated = dict(self.stated)
        stated["tools"] = (*parse_switches(given.get("tools")), *stated.get("tools", ()))
        if "open_gop" in stated:
            stated["closed_gop"] = False
        return given | stated

    def ready_to_travel(self) -> "BenchTest":
        return replace(self, function=None, packed=pack(self.function, self.label)) if self.function else self

    def load(self, workspace: Workspace) -> Strategy:
        if self.function or self.packed:
            return replace(load(self.function or unpack(self.packed)), name=self.label)
        name, options = self._parts(workspace)
        return replace(load(",".join([name, *map("=".join, options.items())])), name=self.label)

    def named_files(self, workspace: Workspace) -> list[str]:
        """List the files among the values of its options."""
        return list(filter(os.path.isfile, self._parts(workspace)[1].values()))

    def _parts(self, workspace: Workspace) -> tuple[str, dict[str, str]]:
        """Return its name and its options, with each path as it is in this workspace."""
        file_form = split_file_form(self.spec)
        name, *settings = (file_form[2] if file_form else self.spec).split(",")
        if file_form:
            name = f"{_moved(str(file_form[0]), workspace)}:{file_form[1]}"
        return name, {
            key: _moved(value.strip(), workspace) for key, _, value in (part.partition("=") for part in settings)
        }


def list_tests(
    anchor: str | None, strategies: dict[str, str | Search], tests: Tests, control: str | Search | None
) -> list[BenchTest]:
    """List the anchor, the plain strategies and the named tests. `control` enters again, with lambda nudged."""
    found = [_pin(OFF, OFF) if anchor is None else _parse("--anchor", anchor)]
    found += [_pin(wanted, label) for label, wanted in strategies.items()]
    texts = map("=".join, tests.items()) if isinstance(tests, Mapping) else [tests] if isinstance(tests, str) else tests
    found += [_parse("--test", text) for text in texts or ()]
    found += [
        replace(_pin(wanted, label + NUDGED), nudge=CONTROL_NUDGE)
        for label, wanted in strategies.items()
        if wanted == control
    ]
    found = list(dict.fromkeys(found))
    labels = [test.label for test in found]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise UsageError(f"two different tests are both called {repeated[0]}; give each a name of its own")
    return found


def _parse(flag: str, text: str) -> BenchTest:
    """Read NAME=OPTIONS. An anchor needs no name: it is called after its strategy, if that is all that it states."""
    name, equals, words = str(text).partition("=")
    if not equals or name.lstrip().startswith("-"):
        name, words = "", str(text)
    try:
        if flag == "--test" and not name.strip():
            raise UsageError('it needs a name, as in "slower=-s off --preset medium"')
        stated = parse_configuration(words)
        wanted = stated.pop("mmvd_strategy", Options.mmvd_strategy)
        Options(**stated)  # which refuses a wrong value
        test = _pin(wanted, name.strip() or ("anchor" if stated else wanted))
    except UsageError as error:
        raise UsageError(f"{flag} {text!r}: {error}") from None
    return replace(test, stated=tuple(sorted(stated.items())))


def _pin(wanted: str | Search, label: str) -> BenchTest:
    strategy = load(wanted)  # so that any fault is found now, and under the user's own name for it
    if not isinstance(wanted, str):
        return BenchTest(label, strategy.name, function=wanted, digest=_source_digest(strategy))
    if file_form := split_file_form(wanted):
        file, function, options = file_form
        wanted = f"{file.resolve()}:{function}{options}"
    return BenchTest(label, wanted, digest=digest_of(strategy.source) if strategy.source else None)


def _source_digest(strategy: Strategy) -> str | None:
    """Hash a live function's text, if Python still has it."""
    function: Any = getattr(strategy.search, "func", strategy.search)
    with suppress(OSError, TypeError):
        return hashlib.sha256(inspect.getsource(function).encode()).hexdigest()
    return None


def _moved(value: str, workspace: Workspace) -> str:
    """Translate an option's value, if it is the absolute path of something that was unpacked."""
    copy = workspace.here(Path(value))
    return str(copy) if workspace.root and copy.is_absolute() and os.path.exists(copy) else value  # noqa: PTH110
