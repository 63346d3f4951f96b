"""The comparisons that a reader wants first, and in plain words how far each difference carries."""

from minivvc.strategy.finding.loader import OFF
from minivvc.study.report.summary import grouped, is_full
from minivvc.study.report.tables import NUDGED, Results, Row, Table, heading

COMPARED = ("y", "psnr", "delta_t")
RIVALS = ("fast123", "proposed")  # what a new strategy has to beat, if it took part


def verdicts(results: Results, preset: str) -> list[Table]:
    """Compare each strategy with one rival, and the rival with the anchor. One repeat of one clip has no verdicts."""
    names = [row["strategy"] for row in results["summary"] if row["preset"] == preset and row["strategy"] != OFF]
    rival = next((name for name in (*RIVALS, *sorted(names, key=is_full)) if name in names), OFF)

    def opponent(name: str) -> str:
        return name.removesuffix(NUDGED) if name.endswith(NUDGED) else OFF if name == rival else rival

    pairs = _pairs(results, preset)
    wanted = [(name, opponent(name)) for name in sorted(names, key=rival.__ne__)]
    rows = [[*pair, *(_in_words(pairs[pair][figure]) for figure in COMPARED)] for pair in wanted if pair in pairs]
    title = "Verdicts: is a difference real on these clips, and should it hold on others like them?"
    return [Table(title, _header(), rows, labels=2)] if rows else []


def all_differences(results: Results, preset: str) -> list[Table]:
    rows = [
        [*names, *(_in_figures(pair[figure]) for figure in COMPARED)]
        for names, pair in _pairs(results, preset).items()
        if pair["strategy"] == names[0]
    ]
    return [Table("All differences, ± on these clips, ± on others", _header(), rows, labels=2)] if rows else []


def _header() -> list[str]:
    return ["strategy", "against", *map(heading, COMPARED)]


def _pairs(results: Results, preset: str) -> dict[tuple[str, str], Row]:
    """List each comparison, both ways round."""
    if all(len(grouped(results["points"], key)) < 2 for key in ("repeat", "clip")):
        return {}
    pairs = {}
    for pair in results["comparisons"]:
        if pair["preset"] == preset:
            turned = {f: pair[f] | {"difference": -pair[f]["difference"]} for f in COMPARED if pair[f]}
            pairs[pair["strategy"], pair["against"]] = pair
            pairs[pair["against"], pair["strategy"]] = pair | turned
    return pairs


def _in_words(found: Row | None) -> str:
    if found is None:
        return "n/a"
    if found["resolved_clips"]:
        words = "real, should hold"
    elif found["resolved"]:
        words = "real, may not hold"
    else:
        words = "needs repeats" if found["interval"] is None else "could be noise"
    return f"{words} {found['difference']:+z6.2f}"


def _in_figures(found: Row | None) -> str:
    if found is None:
        return "n/a"
    widths = ("n/a" if found[key] is None else f"±{found[key]:.2f}" for key in ("interval", "interval_clips"))
    return " ".join([f"{found['difference']:+z.2f}", *widths])
