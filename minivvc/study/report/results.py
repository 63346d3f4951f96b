"""What results.json holds, how its earlier formats are read, and the helpers that all parts of a report share."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from minivvc.strategy.finding.loader import OFF

FORMAT = 2
TIME_PRICE = 8.0  # the percent of bits that a doubling of CPU time is worth, as between VVenC's faster and fast
NUDGED = " (nudged)"  # after the name of a control's twin

Results = dict[str, Any]
Point = dict[str, Any]  # an entry of "points", or of "failures" if it has an "error"
Row = dict[str, Any]  # an entry of any other list


def upgrade(results: Results) -> Results:
    """Bring the results of any release to today's format. Their figures are then worked out from the points again."""
    if results["format"] == FORMAT:
        return results
    results = {"anchor": OFF, "sweeps": [], "time_price": TIME_PRICE, **results, "format": FORMAT}
    results["sources"] = results.get("sources") or [{"environment": results["environment"]}]
    for point in results["points"] + results["failures"]:
        point.setdefault("source", 0)
        point.setdefault("bench_preset", point["preset"])
        point.pop("timed_with", None)
        if "mmvd" in point:
            point["mmvd"].setdefault("interpreted", point["strategy"] != OFF)
            point["modes"]["merge"] += point["modes"].pop("skip")
            point["options"].setdefault("open_gop", False)
    # A test could be added to a bench later, beside a new run of the anchor. Scale its times to the anchor's last run.
    for job in grouped(results["points"], "source", "clip", "bench_preset", "qp", "repeat").values():
        anchor = next((point for point in job if point["strategy"] == results["anchor"]), {})
        latest = anchor.get("anchor_seconds")
        for point in job:
            if (then := point.pop("anchor_seconds", None)) and latest:
                point["cpu_seconds"] *= latest / then
                point["mmvd"]["seconds"] *= latest / then
    return results


def grouped(rows: Iterable[Row], *keys: str) -> dict[Any, list[Row]]:
    """Group rows by their value for a key, or by the tuple of their values for several."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[keys[0]] if len(keys) == 1 else tuple(row[key] for key in keys)].append(row)
    return dict(groups)


def rows_of(results: Results, key: str, preset: str) -> list[Row]:
    """Return the entries of a list that belong to one of the bench's presets. A test may have run at another."""
    return [row for row in results[key] if row.get("bench_preset", row["preset"]) == preset]


def listed(words: Iterable[object], last: str = "and") -> str:
    *most, final = dict.fromkeys(map(str, words))
    return f"{', '.join(most)} {last} {final}" if most else final


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
