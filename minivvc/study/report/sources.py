"""The sources of a report, which are benches and CSV files, and the rules for joining their points."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.run.outputs import FORMAT
from minivvc.strategy.finding.loader import OFF
from minivvc.study.report.notes import as_flags, listed, structure
from minivvc.study.report.quality import Point
from minivvc.study.report.spreadsheets import read_points
from minivvc.study.report.summary import by_preset, grouped, with_figures
from minivvc.study.report.tables import Results

RESULTS = "results.json"


@dataclass
class _Source:
    record: dict[str, Any]  # its entry in "sources"
    points: list[Point]

    @property
    def name(self) -> str:
        return str(self.record["name"])

    @property
    def is_bench(self) -> bool:
        return any("options" in point for point in self.points)

    def definition(self, test: str) -> object:
        """Return what makes a test the same in two sources: its strategy's code, and its own options."""
        if recorded := self.record.get("tests", {}).get(test):
            strategy = recorded["mmvd_strategy"].rpartition(".py:")[2]  # another machine has it in another folder
            return strategy, recorded["options"], recorded["sha256"]
        return (OFF, {}, None) if self.is_bench and test == OFF else self.is_bench


def results_file(source: Path) -> Path:
    return source / RESULTS if source.is_dir() else source


def is_csv(file: Path) -> bool:
    return file.suffix.lower() in (".csv", ".tsv", ".txt")


def join(files: list[Path], anchor: str | None) -> Results:
    """Return the results of all these files as one, with every figure worked out from the points again."""
    read = {file: _read(file) for file in dict.fromkeys(files)}
    benches = [results for file, results in read.items() if not is_csv(file)]
    sources = [source for file, results in read.items() for source in _sources_in(file, results)]
    sources.sort(key=lambda source: not source.is_bench)
    anchor = _respell(sources, anchor or (benches[0]["anchor"] if benches else OFF))
    for later, source in enumerate(sources):
        for earlier in sources[:later]:
            _check_alike(earlier, source, anchor)
    points: list[Point] = []
    for index, source in enumerate(sources):
        points = _add(points, source, index, sources, anchor)
    names = list(grouped(points, "strategy"))
    if points and anchor not in names and (len(sources) > 1 or not benches or anchor != benches[0]["anchor"]):
        raise UsageError(f"no source has the anchor {anchor}; name one of {listed(names, 'or')} with --anchor")
    joined = {key: [each for results in benches for each in results[key]] for key in ("failures", "sweeps")}
    joined |= {"sources": [source.record for source in sources], "points": points}
    return with_figures(
        {"environment": {}, "reused": 0} | (benches[0] if benches else {}) | joined | {"anchor": anchor}
    )


def _read(file: Path) -> Results:
    if is_csv(file):
        return {"points": read_points(file)}
    try:
        results = json.loads(file.read_bytes())
        if results["format"] != FORMAT:
            raise MinivvcError(f"{file} has format {results['format']!r}, and this minivvc reads format {FORMAT}")
        return with_figures(results)  # which finds any damage while the file can still be named
    except OSError as error:
        raise MinivvcError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise MinivvcError(f"{file} is neither a .csv file nor a bench's results, or is damaged: {error!r}") from None


def _sources_in(file: Path, results: Results) -> list[_Source]:
    """A file is one source, unless it holds several that were joined before."""
    name = file.resolve().parent.name if file.name == RESULTS else file.stem
    records = results.get("sources") or [{"environment": results.get("environment", {})}]
    return [
        _Source({"name": name} | record, [point for point in results["points"] if point.get("source", 0) == index])
        for index, record in enumerate(records)
    ]


def _respell(sources: list[_Source], anchor: str) -> str:
    """Spell each name in a CSV file as it was first spelt, and give its points the preset and classes of the others."""
    spellings: dict[tuple[str, str], str] = {}
    classes: dict[str, str] = {}
    first_preset = next(iter(by_preset([point for source in sources for point in source.points])), "")
    for source in sources:
        has_one_preset = len(grouped(source.points, "preset")) == 1
        for point in source.points:
            for key in ("strategy", "clip", "class", "preset"):
                first = spellings.setdefault((key, point.get(key, "").casefold()), point.get(key, ""))
                point[key] = point.get(key, "") if source.is_bench else first
            if not source.is_bench and has_one_preset:
                point["preset"] = first_preset
            point["class"] = classes[point["clip"]] = classes.get(point["clip"]) or point["class"]
    names = {point["strategy"] for source in sources for point in source.points}
    return anchor if anchor in names else spellings.get(("strategy", anchor.casefold()), anchor)


def _check_alike(first: _Source, second: _Source, anchor: str) -> None:
    """Refuse two benches whose figures must not be averaged. What either does not record cannot be checked."""
    ours, theirs = _facts(first, anchor), _facts(second, anchor)
    if "options" in ours.keys() & theirs.keys():  # which say the same, but allow for each .cfg file's intra period
        ours.pop("structures", None)
    for fact in ours:
        if theirs.get(fact, ours[fact]) != ours[fact]:
            raise MinivvcError(
                f"{first.name} and {second.name} cannot be joined, because their {fact} differ: "
                f"{ours[fact]} against {theirs[fact]}"
            )


def _facts(source: _Source, anchor: str) -> dict[str, str]:
    if not source.is_bench:
        return {}
    facts = {"QPs": listed(sorted(grouped(source.points, "qp"))), "versions of minivvc": source.points[0]["version"]}
    if "options" in source.record:
        facts["options"] = as_flags(source.record["options"]) or "the defaults"
    if anchors := grouped(source.points, "strategy").get(anchor):
        options = anchors[0]["options"]
        facts["structures"] = structure(anchors)
        facts["switched-off tools"] = listed(
            [name for name, is_on in options.get("tools", {}).items() if not is_on] or ["none"]
        )
        if test := source.record.get("tests", {}).get(anchor):
            facts["anchors"] = as_flags(
                {"mmvd_strategy": test["mmvd_strategy"].rpartition(".py:")[2]} | test["options"]
            )
    for clip, (point, *_) in grouped(source.points, "clip").items():
        facts[f"frames of {clip}"] = "{frames} frames of {width}x{height} at {fps} a second".format(**point)
    for clip, record in source.record.get("clips", {}).items():
        facts[f"checksums of {clip}"] = record["sha256"][:12]
        facts[f"settings for {clip}"] = as_flags(record["options"]) or "none"
    return facts


def _add(points: list[Point], source: _Source, index: int, sources: list[_Source], anchor: str) -> list[Point]:
    """Add a source's points to those of the earlier ones.

    A test that has an earlier test's name is the same test if it is defined alike and agrees with it wherever both were
    measured. Otherwise its source is added to its name. The anchor of each source stays apart under its one name.
    """

    def curve(point: Point) -> tuple[Any, ...]:
        return point["clip"], point.get("bench_preset", point["preset"])

    for name, own in grouped(source.points, "strategy").items():
        own = [point | {"source": index} for point in own] if len(sources) > 1 else own
        earlier = [point for point in points if point["strategy"] == name and name != anchor]
        rates = {(curve(point), point["qp"], point["repeat"]): point["kbps"] for point in earlier}
        agrees = all(rates.get((curve(p), p["qp"], p["repeat"]), p["kbps"]) == p["kbps"] for p in own)
        if earlier and not (agrees and sources[earlier[0]["source"]].definition(name) == source.definition(name)):
            renamed = f"{name} ({source.name})"
            renamed += f" #{index + 1}" * (renamed in grouped(points, "strategy"))
            own = [point | {"strategy": renamed} for point in own]
            if name in (tests := source.record.get("tests", {})):
                tests[renamed] = tests.pop(name)
        else:  # of two measurements of one curve, the one with more points stays
            sizes = Counter(map(curve, own))
            sizes.subtract(map(curve, earlier))
            own = [point for point in own if sizes[curve(point)] > 0]
            points = [p for p in points if not (earlier and p["strategy"] == name and sizes[curve(p)] > 0)]
        points = points + own
    return points
