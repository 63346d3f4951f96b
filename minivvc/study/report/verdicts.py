"""The differences between tests, and in plain words how far each one carries."""

from enum import IntEnum

from minivvc.common.layout import Table
from minivvc.study.report.summary import FIGURES, grouped, is_full
from minivvc.study.report.tables import NUDGED, TITLES, Results, Row

COMPARED = ("y", "psnr", "delta_t")
RIVALS = ("fast123", "proposed")  # what a new strategy has to beat, if it took part
_HEADER = ["test", "against", *(TITLES[figure] for figure in COMPARED)]


class Verdict(IntEnum):
    UNKNOWN = 0
    NOISE = 1
    REAL_HERE = 2
    HOLDS = 3


_WORDS = ("needs repeats", "could be noise", "real, may not hold", "real, should hold")


def verdict_of(found: Row) -> Verdict:
    if found["resolved_clips"]:
        return Verdict.HOLDS
    if found["resolved"]:
        return Verdict.REAL_HERE
    return Verdict.UNKNOWN if found["interval"] is None else Verdict.NOISE


def differences(results: Results, preset: str) -> dict[tuple[str, str], Row]:
    """Return each comparison, both ways round."""
    pairs = {}
    for pair in results["comparisons"]:
        if pair["preset"] == preset:
            first, second = pair["strategy"], pair["against"]
            turned = {f: pair[f] | {"difference": -pair[f]["difference"]} for f in FIGURES if pair[f]}
            pairs[first, second] = pair
            pairs[second, first] = pair | turned | {"strategy": second, "against": first}
    return pairs


def verdicts(results: Results, preset: str) -> list[Table]:
    """Compare each test with one rival, and the rival with the anchor. One repeat of one clip has no verdicts."""
    anchor, pairs = results["anchor"], differences(results, preset)
    names = [row["strategy"] for row in results["summary"] if row["preset"] == preset and row["strategy"] != anchor]
    rival = next((name for name in (*RIVALS, *sorted(names, key=is_full)) if name in names), anchor)

    def opponent(name: str) -> str:
        return name.removesuffix(NUDGED) if name.endswith(NUDGED) else anchor if name == rival else rival

    wanted = [(name, opponent(name)) for name in sorted(names, key=rival.__ne__)]
    rows = [[*pair, *(_in_words(pairs[pair][figure]) for figure in COMPARED)] for pair in wanted if pair in pairs]
    title = "Verdicts: is a difference real on these clips, and should it hold on others like them?"
    has_spread = any(len(grouped(results["points"], key)) > 1 for key in ("repeat", "clip"))
    return [Table(title, _HEADER, rows, labels=2)] if rows and has_spread else []


def all_differences(results: Results, preset: str) -> list[Table]:
    rows = [
        [pair["strategy"], pair["against"], *(_in_figures(pair[figure]) for figure in COMPARED)]
        for pair in results["comparisons"]
        if pair["preset"] == preset
    ]
    return (
        [Table("Every pair: the difference, ± on these clips, ± over clips", _HEADER, rows, labels=2)] if rows else []
    )


def _in_words(found: Row | None) -> str:
    return "n/a" if found is None else f"{_WORDS[verdict_of(found)]} {found['difference']:+z6.2f}"


def _in_figures(found: Row | None) -> str:
    if found is None:
        return "n/a"
    widths = ("±?" if found[key] is None else f"±{found[key]:.2f}" for key in ("interval", "interval_clips"))
    return " ".join([f"{found['difference']:+z.2f}", *widths])
