"""The tests of a bench. Each is a configuration of minivvc or another encoder's command, and has a name."""

import hashlib
import inspect
import shlex
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from minivvc.common.errors import UsageError
from minivvc.encoder.options import Options
from minivvc.encoder.tools import parse_switches
from minivvc.run.flags import parse_configuration
from minivvc.strategy.finding.loader import OFF, load
from minivvc.strategy.finding.sweeps import Labelled, check_count
from minivvc.strategy.running import Search
from minivvc.study.bench.copying import Packed, pack
from minivvc.study.bench.provenance import digest_of
from minivvc.study.clips import plain_name
from minivvc.study.report.notes import definition
from minivvc.study.report.results import NUDGED, Row

CONTROL_NUDGE = 1.003

Texts = str | Iterable[str] | Mapping[str, str] | None  # "NAME=WORDS", several of those, or {NAME: WORDS}


@dataclass(frozen=True)
class BenchTest:
    label: str
    record: Row  # its entry in results.json: a "command", or else an "mmvd_strategy" and its own "options"
    packed: Packed | None = field(default=None, compare=False)  # its strategy
    nudge: float = 1.0  # of lambda

    def applied_to(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the bench's own options, with this test's in their place."""
        stated = dict(self.record.get("options", {}))
        stated["tools"] = (*parse_switches(given.get("tools")), *stated.get("tools", ()))
        if "open_gop" in stated:
            stated["closed_gop"] = False
        return given | stated


def list_tests(
    anchor: str | None, strategies: Labelled, tests: Texts, commands: Texts, control: str | Search | None
) -> list[BenchTest]:
    """List the tests, the anchor first. `control` enters again, with lambda nudged."""
    found = [_of_strategy(label, wanted, {}) for label, wanted in strategies.items()]
    twins = [test for test, wanted in zip(found, strategies.values(), strict=True) if wanted == control]
    found += [_parse("--test", text) for text in _each(tests)] + [_parse("--command", text) for text in _each(commands)]
    found += [replace(test, label=test.label + NUDGED, nudge=CONTROL_NUDGE) for test in twins]
    named = next((test for test in found if anchor and test.label == plain_name(anchor)), None)
    by_label: dict[str, BenchTest] = {}
    for test in [named or _parse("--anchor", f"-s {OFF}" if anchor is None else anchor), *found]:
        if (other := by_label.setdefault(test.label, test)) != test:
            both = " and ".join(definition(each.record) for each in (other, test))
            raise UsageError(f"{both} are both called {test.label}; give each a name of its own")
    check_count(len(by_label) - 1)
    return list(by_label.values())


def _each(texts: Texts) -> Iterable[str]:
    if isinstance(texts, Mapping):
        return map("=".join, texts.items())
    return [texts] if isinstance(texts, str) else texts or ()


def _parse(flag: str, text: str) -> BenchTest:
    """Read NAME=WORDS. An anchor needs no name: it is called after its strategy, if that is all that it states."""
    name, equals, words = str(text).partition("=")
    if not equals or name.lstrip().startswith("-") or "{" in name:
        name, words = "", str(text)
    try:
        if flag != "--anchor" and not name.strip():
            raise UsageError("it needs a name, and then an equals sign")
        if flag == "--command":
            if not (program := shutil.which(next(iter(shlex.split(words)), ""))):
                raise UsageError("there is no such program")
            return BenchTest(plain_name(name.strip()), {"command": words.strip(), "sha256": digest_of(Path(program))})
        stated = parse_configuration(words)
        wanted = stated.pop("mmvd_strategy", Options.mmvd_strategy)
        Options(**stated)  # which refuses a wrong value
        return _of_strategy(name.strip() or ("anchor" if stated else wanted), wanted, dict(sorted(stated.items())))
    except ValueError as error:
        raise UsageError(f"{flag} {text!r}: {error}") from None


def _of_strategy(label: str, wanted: str | Search, stated: dict[str, Any]) -> BenchTest:
    strategy = load(wanted)
    digest = digest_of(strategy.source) if strategy.source else None
    function: Any = getattr(wanted, "func", wanted)
    with suppress(OSError, TypeError):  # a live function has only its own text, if Python has kept that
        digest = digest or hashlib.sha256(inspect.getsource(function).encode()).hexdigest()
    record = {"mmvd_strategy": strategy.name, "options": stated, "sha256": digest}
    return BenchTest(plain_name(label), record, pack(wanted, strategy))
