"""What a reader must know beside the figures: the conditions, why a figure is missing, and what weakens one."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from minivvc.study.report.quality import NOT_ASKED, NOT_MEASURED, Point, Yardstick
from minivvc.study.report.summary import BASELINE, by_preset, grouped
from minivvc.study.report.tables import TITLES, Results, interpreted


def listed(words: Iterable[object], last: str = "and") -> str:
    *most, final = dict.fromkeys(map(str, words))
    return f"{', '.join(most)} {last} {final}" if most else final


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" + "s" * (number != 1)


def as_flags(options: dict[str, Any]) -> str:
    """Write recorded options as they are typed."""
    words = []
    for name, value in options.items():
        flag = "-s" if name == "mmvd_strategy" else "--" + name.replace("_", "-")
        if name == "tools":
            words += [
                f"--tool {each if isinstance(each, str) else each[0] + ('=off', '=on')[each[1]]}" for each in value
            ]
        elif name == "colour":
            words.append(f"{flag} " + ",".join(f"{tag}={code}" for tag, code in value))
        elif isinstance(value, bool):
            words.append(flag if value else "--closed-gop")  # which is the only flag that sets a value to false
        else:
            words.append(f"{flag} {'x'.join(str(side or '') for side in value) if isinstance(value, list) else value}")
    return " ".join(words)


def structure(points: list[Point]) -> str:
    """Describe how a bench's anchor was coded, from its points, which even the oldest results have."""
    options = points[0]["options"]
    periods = sorted({point["options"]["intra_period"] for point in points})
    kind = "open" if options.get("open_gop") else "closed"
    order = "low delay" if options["low_delay"] else f"random access in {kind} GOPs of up to {options['gop']}"
    return f"{order}, intra period {listed(periods, 'or')}, {options['bit_depth']}-bit coding"


def conditions(results: Results, preset: str) -> str:
    """Say in a few sentences what was run."""
    points = by_preset(results["points"])[preset]
    coded = [point for point in points if "options" in point]
    clips = counted(len(grouped(points, "clip")), "clip")
    if coded:
        fewest, *_, most = sorted(2 * [point["frames"] for point in coded])
        sizes = [f"{point['width']}x{point['height']}" for point in coded]
        clips += f" of {listed([fewest, most], 'to')} frames at {listed(sizes, 'or')}"
    parts = [clips, f"QP {listed(sorted(grouped(points, 'qp')))}", counted(len(grouped(points, "repeat")), "repeat")]
    if anchors := [point for point in coded if point["strategy"] == results["anchor"]]:
        parts += [f"preset {anchors[0]['preset']}", structure(anchors)]
    benches = [source for source in results["sources"] if "options" in source]
    if benches and benches[0]["options"]:
        parts.append(f"with {as_flags(benches[0]['options'])}")
    sentences = [f"Conditions: {'; '.join(parts)}."]
    for name, test in {name: test for source in benches for name, test in source["tests"].items()}.items():
        strategy = test["mmvd_strategy"].replace("\\", "/").rpartition("/")[2]  # without its folder
        if test["options"] or strategy not in name:
            sentences.append(f"{name} is {as_flags({'mmvd_strategy': strategy} | test['options'])}.")
    return " ".join(sentences)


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
    """Say why each n/a is there, and anything else that weakens a figure."""
    found = _missing_figures(results) + _yardsticks(results)
    if len(grouped(results["points"], "clip")) < 2:
        found.append("One clip says nothing about others. Use six or more, of the kind that you care about.")
    for baseline in sorted({row["search_ratio_of"] for row in results["summary"]} - {None, BASELINE}):
        found.append(f"The search ratio is a share of the evaluations of {baseline}.")
    if plain := interpreted(results):
        found.append(about_interpreter(plain))
    if len(results["sources"]) > 1:
        found.append(
            f"A test is measured against the {results['anchor']} of its own source, if that has one. "
            "Times are compared only within one source."
        )
    sittings = defaultdict(set)
    for point in results["points"]:
        if "timed_with" in point and "anchor_seconds" not in point:  # as in older results
            sittings[point.get("source"), point["clip"], point["preset"], point["qp"], point["repeat"]].add(
                point["timed_with"]
            )
    if any(len(marks) > 1 for marks in sittings.values()):
        found.append("Some strategies were timed apart from their anchor, which blurs their times. Use a new folder.")
    return found


def _missing_figures(results: Results) -> list[str]:
    """Write one note for each reason, with the figures, the tests and the clips that it concerns."""
    by_reason = defaultdict(list)
    for row in results["summary"]:
        for figure, reasons in row["left_out"].items():
            for clip, reason in reasons.items():
                if row["strategy"] != results["anchor"] and figure != "eta" and reason not in (NOT_ASKED, NOT_MEASURED):
                    by_reason[reason].append((TITLES[figure], row["strategy"], clip))
    found = []
    for reason, cases in by_reason.items():
        figures, tests, clips = zip(*cases, strict=True)
        found.append(f"The means of {listed(figures)} leave out {listed(clips)} for {listed(tests)}: {reason}.")
    return found


def _yardsticks(results: Results) -> list[str]:
    found = []
    for points in by_preset(results["points"]).values():
        for clip, of_clip in grouped(points, "clip").items():
            yardstick = Yardstick(of_clip)
            if planes := ", ".join(yardstick.pooled).upper():
                found.append(
                    f"{clip} has frames that are exact or nearly so: its PSNR ({planes}) is of the pooled error."
                )
            if planes := ", ".join(yardstick.blank).upper():
                found.append(f"{clip} has planes that are flat or exact ({planes}): its PSNR and SSIM leave them out.")
    return list(dict.fromkeys(found))


def about_interpreter(names: list[str]) -> str:
    return f"The times of {', '.join(names)} include the interpreter: they ran as plain Python, not compiled."


def describe_failure(point: Point) -> str:
    return "{strategy} on {clip} ({preset}, QP {qp}, repeat {repeat}): {error}".format(**point)


def failures(results: Results) -> list[str]:
    """Describe the first failure of each test."""
    return [
        f"Failed: {describe_failure(first)}" + f" (and {len(others)} more)" * bool(others)
        for first, *others in grouped(results["failures"], "strategy").values()
    ]
