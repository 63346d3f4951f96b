"""The sources of a report, which are benches and CSV files. They join only if they agree, and in any order."""

import json
from collections import defaultdict
from itertools import combinations
from math import isclose
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.strategy.finding.loader import OFF
from minivvc.strategy.finding.sweeps import check_count
from minivvc.study.clips import plain_name
from minivvc.study.report.notes import as_flags, definition
from minivvc.study.report.results import FORMAT, TIME_PRICE, Point, Results, grouped, listed, upgrade
from minivvc.study.report.spreadsheets import read_points
from minivvc.study.report.summary import with_figures
from minivvc.video.notices import notice

MAX_MEGABYTES = 1000  # of a results.json

Files = dict[Path, Results]


def is_csv(file: Path) -> bool:
    return file.suffix.lower() in (".csv", ".tsv", ".txt")


def join(paths: list[Path], anchor: str | None, time_price: float | None) -> Results:
    """Return the results of all these files as one, with every figure worked out from the points again."""
    unique = {path.resolve(): path for path in paths}.values()
    read = sorted(((path, _read(path)) for path in unique), key=lambda item: (is_csv(item[0]), repr(item[1])))
    files, benches = dict(read), [results for path, results in read if not is_csv(path)]
    if len(anchors := sorted({each["anchor"] for each in benches})) > 1 and not anchor:
        raise MinivvcError(f"the sources cannot be joined, because their anchors differ: {listed(anchors)}")
    anchor = _name_alike(files, anchor or next(iter(anchors), OFF))
    for first, second in combinations(files, 2):
        _check_alike(files, first, second, anchor)
    joined: Results = {"sources": [], "points": [], "failures": [], "sweeps": []}
    for results in files.values():
        for key in ("points", "failures"):
            joined[key] += [point | {"source": point["source"] + len(joined["sources"])} for point in results[key]]
        joined["sources"] += results["sources"]
        joined["sweeps"] += results["sweeps"]
    check_count(len(names := grouped(joined["points"] + joined["failures"], "strategy")) - 1)
    if names and anchor not in names:
        raise UsageError(f"no source has the anchor {anchor}; name one of {listed(names, 'or')} with --anchor")
    if time_price is None:
        time_price = read[0][1]["time_price"] if len(read) == 1 else TIME_PRICE
    return with_figures(read[0][1] | joined | {"anchor": anchor, "time_price": time_price})


def _read(file: Path) -> Results:
    if is_csv(file):
        empty: Results = {"format": FORMAT, "time_price": TIME_PRICE, "environment": {}, "failures": [], "sweeps": []}
        return empty | {"sources": [{"name": plain_name(file.name)}], "points": read_points(file)}
    try:
        if file.stat().st_size > MAX_MEGABYTES * 10**6:
            raise MinivvcError(f"{file} is too large: the limit for a bench's results is {MAX_MEGABYTES} MB")
        results = json.loads(file.read_bytes())
        if results["format"] not in range(1, FORMAT + 1):
            raise MinivvcError(f"{file} has format {results['format']!r}, and this minivvc reads up to {FORMAT}")
        return with_figures(upgrade(results))  # which finds any damage while the file can still be named
    except OSError as error:
        raise MinivvcError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise MinivvcError(f"{file} is neither a .csv file nor a bench's results, or is damaged: {error!r}") from None


def _name_alike(files: Files, anchor: str) -> str:
    """Give each test, clip, class and preset the same name in all files, with a notice. Return the anchor's."""
    points = [(path, point) for path, results in files.items() for point in results["points"] + results["failures"]]
    spellings: dict[tuple[str, str], str] = {}
    changes = {}

    def rename(path: Path, point: Point, key: str, name: str) -> None:
        if point[key] and plain_name(point[key]).rpartition("/")[2] != name.rpartition("/")[2]:
            changes[f"the {key.removeprefix('bench_')} {point[key]} in {path} counts as {name}"] = True
        if key == "clip" and point[key] in (clips := files[path]["sources"][point["source"]].get("clips", {})):
            clips[name] = clips.pop(point[key])
        point[key] = name

    for path, point in points:  # in a CSV file, letter case makes no difference
        for key in ("strategy", "clip", "class", "bench_preset"):
            first = spellings.setdefault((key, (name := plain_name(point[key])).casefold()), name)
            rename(path, point, key, first if is_csv(path) else name)
    presets = sorted({point["bench_preset"] for _, point in points} - {""})
    for path, point in points:
        if presets and not point["bench_preset"]:
            if len(presets) > 1:
                raise MinivvcError(f"{path} has rows without a preset; add a column that says {listed(presets, 'or')}")
            point["bench_preset"] = presets[0]
            changes[f"the rows of {path} that state no preset count as {presets[0]}"] = True

    # A name stands for several clips if one file, or one test, has it in several classes.
    classes: dict[tuple[Any, ...], dict[str, None]] = defaultdict(dict)
    stems = [point["clip"].removeprefix(f"{point['class']}/") for _, point in points]
    for stem, (path, point) in zip(stems, points, strict=True):
        for holder in (None, path, path if point["strategy"].casefold() == anchor.casefold() else point["strategy"]):
            classes[stem, holder] |= dict.fromkeys(filter(None, [point["class"]]))
    several = {stem for (stem, holder), found in classes.items() if holder and len(found) > 1}
    for stem, (path, point) in zip(stems, points, strict=True):
        if stem not in several:
            rename(path, point, "class", next(iter(classes[stem, None]), ""))
        elif not point["class"]:
            raise MinivvcError(f"{path} needs a column class, as {stem} is in {listed(classes[stem, None])}")
        rename(path, point, "clip", f"{point['class']}/{stem}" if stem in several else stem)
    for change in changes:
        notice(change)
    is_exact = any(point["strategy"] == anchor for _, point in points)
    return anchor if is_exact else spellings.get(("strategy", plain_name(anchor).casefold()), anchor)


def _check_alike(files: Files, first: Path, second: Path, anchor: str) -> None:
    """Refuse two files whose points must not be averaged."""
    start = f"{first} and {second} cannot be joined, because"
    ours, theirs = _facts(files[first]), _facts(files[second])
    for fact in ours:
        if theirs.get(fact, ours[fact]) != ours[fact]:
            raise MinivvcError(f"{start} they differ in {fact}: {ours[fact]} against {theirs[fact]}")
    curves, others = (grouped(files[path]["points"], "strategy", "clip", "bench_preset") for path in (first, second))
    for test, clip, preset in (curve for curve in curves if curve in others and curve[0] != anchor):
        a, b = (grouped(side[test, clip, preset], "qp") for side in (curves, others))
        if a.keys() != b.keys() or not all(isclose(a[qp][0]["kbps"], b[qp][0]["kbps"], rel_tol=1e-4) for qp in a):
            raise MinivvcError(f"{start} each has a test called {test}, with other points on {clip}; rename one")


def _facts(results: Results) -> dict[str, Any]:
    """List what two benches must agree in. A CSV file states none of it."""
    facts = {}
    for index, points in grouped([point for point in results["points"] if "frames" in point], "source").items():
        record = results["sources"][index]
        machine = record["environment"]
        facts["minivvc's code"] = f"{machine['versions']['minivvc']} {machine.get('encoder_sha256', '')[:12]}".strip()
        facts["their QPs"] = listed(sorted(grouped(points + results["failures"], "qp")))
        facts["their options"] = as_flags(record.get("options", {})) or "the defaults"
        for name, test in record.get("tests", {}).items():
            facts[f"what {name} is"] = f"{definition(test)} (checksum {str(test['sha256'])[:12]})"
        for name, clip in record.get("clips", {}).items():
            facts[f"the checksum of {name}"] = clip["sha256"][:12]
            facts[f"the settings for {name}"] = as_flags(clip["options"]) or "none"
        for point in (point for point in points if point["repeat"] == 0):
            facts[f"the frames of {point['clip']}"] = "{frames} of {width}x{height} at {fps} a second".format(**point)
            for option, value in point.get("options", {}).items():
                if option not in ("qp", "preset", "mmvd_strategy"):
                    place = f" on {point['clip']}" if option == "intra_period" else ""  # which each clip may set
                    facts[f"{option} of {point['strategy']}{place}"] = value
    return facts
