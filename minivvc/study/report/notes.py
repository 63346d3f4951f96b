"""What a reader must know beside the figures: the conditions, why a figure is missing, and what weakens one."""

from collections import defaultdict
from pathlib import PureWindowsPath
from typing import Any

from minivvc.encoder.tools import parse_switches
from minivvc.study.report.quality import NOT_ASKED, Quality
from minivvc.study.report.results import Point, Results, Row, counted, grouped, listed, rows_of
from minivvc.study.report.summary import BASELINE
from minivvc.study.report.tables import TITLES


def as_flags(options: dict[str, Any]) -> str:
    """Write recorded options as they are typed."""
    words = []
    for name, value in options.items():
        flag = "-s" if name == "mmvd_strategy" else "--" + name.replace("_", "-")
        if name == "tools":
            switches = [each if isinstance(each, str) else tuple(each) for each in value]
            words += [f"--tool {tool}={'on' if is_on else 'off'}" for tool, is_on in parse_switches(switches)]
        elif name == "colour":
            words.append(f"{flag} " + ",".join(f"{tag}={code}" for tag, code in value))
        elif isinstance(value, bool):
            words += [flag] if value else ["--closed-gop"] if name == "open_gop" else []
        else:
            words.append(f"{flag} {'x'.join(str(side or '') for side in value) if isinstance(value, list) else value}")
    return " ".join(dict.fromkeys(words))


def definition(test: dict[str, Any]) -> str:
    """Write a test as it is typed, but without the folder of its strategy."""
    if "command" in test:
        return f"the command {test['command']}"
    folders, file, rest = test["mmvd_strategy"].partition(".py:")
    return as_flags({"mmvd_strategy": PureWindowsPath(folders).name + file + rest} | test["options"])


def conditions(results: Results, preset: str) -> str:
    """Say in a few sentences what was run."""
    points = rows_of(results, "points", preset)
    clips = counted(len(grouped(points, "clip")), "clip")
    if coded := [point for point in points if "frames" in point]:
        lengths, sizes = [point["frames"] for point in coded], map("{width}x{height}".format_map, coded)
        clips += f" of {listed([min(lengths), max(lengths)], 'to')} frames at {listed(sizes, 'or')}"
    parts = [clips, f"QP {listed(sorted(grouped(points, 'qp')))}", counted(len(grouped(points, "repeat")), "repeat")]
    parts += [f"preset {preset}"] if preset else []
    if ours := grouped([point for point in points if "options" in point], "strategy"):
        first, *others = map(_structure, ours.values())
        parts += [part for part in first if all(part in other for other in others)]  # what holds for every test
    benches = [source for source in results["sources"] if "options" in source]
    if benches and benches[0]["options"]:
        parts.append(f"with {as_flags(benches[0]['options'])}")
    sentences = [f"Conditions: {'; '.join(parts)}."]
    tests = {name: test for source in benches for name, test in source["tests"].items()}
    for name, text in zip(tests, map(definition, tests.values()), strict=True):
        if text.removeprefix("-s ") not in name:
            sentences.append(f"{name} is {text}.")
    if any("command" in test for test in tests.values()):
        sentences.append("A command's time is that of its whole process, and includes reading the clip.")
    return " ".join(sentences)


def _structure(points: list[Point]) -> list[str]:
    """Describe how minivvc coded a test."""
    options = points[0]["options"]
    periods = sorted({point["options"]["intra_period"] for point in points})
    kind = {True: "open ", False: "closed ", None: ""}[options["open_gop"]]
    order = "low delay" if options["low_delay"] else f"random access in {kind}GOPs of up to {options['gop']}"
    ctc = [f"JVET's common test conditions for {options['ctc'].replace('-', ' ')}"] if options.get("ctc") else []
    return [*ctc, order, f"intra period {listed(periods, 'or')}", f"{options['bit_depth']}-bit coding"]


def origins(results: Results) -> list[str]:
    """Say where each source came from, as far as it records that."""
    lines = []
    for source in results["sources"]:
        machine = source.get("environment", {})
        versions = [f"{name} {number}" for name, number in machine.get("versions", {}).items()]
        facts = [*map(source.get, ("name", "date", "command")), *map(machine.get, ("cpu", "vmaf_model"))]
        lines.append("; ".join(filter(None, [*facts, ", ".join(versions)])))
    return lines


def caveats(results: Results) -> list[str]:
    """Say why a mean leaves out clips, where the answer has not said so, and anything else that weakens a figure."""
    found = _missing_figures(results)
    for (_, clip), points in grouped(results["points"], "bench_preset", "clip").items():
        quality = Quality(points)
        if planes := ", ".join(quality.pooled).upper():
            found.append(f"{clip} has frames that are exact or nearly so: its PSNR ({planes}) is of the pooled error.")
        if planes := ", ".join(quality.blank).upper():
            found.append(f"{clip} has planes that are flat or exact ({planes}): its PSNR and SSIM leave them out.")
    for baseline in sorted({row["search_ratio_of"] for row in results["summary"]} - {None, BASELINE}):
        found.append(f"The search ratio is a share of the evaluations of {baseline}.")
    found += about_interpreter(results["summary"])
    if len(results["sources"]) > 1:
        found.append(f"Each test is measured against the {results['anchor']} of its own source, if that has one.")
    return list(dict.fromkeys(found))


def _missing_figures(results: Results) -> list[str]:
    """Name the ranked clips on which a figure outside the score is missing, once for each reason."""
    figures, clips = defaultdict(list), defaultdict(list)
    for answer in results["answers"]:
        for row in rows_of(results, "clips", answer["preset"]):
            for figure in ("u", "v", "ssim", "vmaf"):
                reason = row["left_out"].get(figure, {}).get(row["clip"], NOT_ASKED)
                if reason != NOT_ASKED and row["strategy"] in answer["ranking"] and row["clip"] in answer["clips"]:
                    figures[reason, row["clip"]].append(TITLES[figure])
    for (reason, clip), titles in figures.items():
        clips[reason, listed(titles)].append(clip)
    return [f"There is no BD-rate for {what} on {listed(where)}, as {why}." for (why, what), where in clips.items()]


def about_interpreter(rows: list[Row]) -> list[str]:
    names = [row["strategy"] for row in rows if row["interpreted"]]
    return [f"The times of {listed(names)} include the interpreter: they ran as plain Python."] if names else []


def describe_failure(point: Point) -> str:
    return "{strategy} on {clip} ({preset}, QP {qp}, repeat {repeat}): {error}".format(**point)


def failures(results: Results) -> list[str]:
    """Describe the first failure of each test."""
    groups = grouped(results["failures"], "strategy").values()
    return [f"{counted(len(points), 'encode')} failed, first {describe_failure(points[0])}" for points in groups]
