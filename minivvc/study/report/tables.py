"""A bench's results as tables of plain text, for the terminal and the HTML report alike."""

from collections import defaultdict
from typing import Any, NamedTuple

from minivvc.standard.mmvd import STEPS
from minivvc.strategy.finding.loader import OFF
from minivvc.study.interleaving import in_own_threads
from minivvc.study.report.quality import METRICS, NOT_ASKED, PLANES, Yardstick
from minivvc.study.report.summary import BASELINE, grouped

Results = dict[str, Any]
Row = dict[str, Any]

TITLES = {"y": "Y", "u": "U", "v": "V", "psnr": "PSNR", "ssim": "SSIM", "vmaf": "VMAF"}
TITLES |= {"delta_t": "dT", "stage": "stage", "eta": "eta", "search_ratio": "ratio", "evaluations_per_ctu": "evals/CTU"}
ABLATION = {  # the strategies, and what each adds
    "proposed,simd=false,symmetric=false,cross=false": "none",
    "proposed,symmetric=false,cross=false": "simd",
    "proposed,cross=false": "+ symmetric",
    "proposed": "+ cross",
}
NUDGED = " (nudged)"  # after the name of a control's twin
INTERPRETED = " (Python)"  # after the name of a strategy that did not run compiled
FOREIGN_SHARE = 0.01  # of its own time; more than this in other threads is a strategy's doing
# One table of all the figures would be too wide for a terminal.
_MAIN = ("y", "psnr", "delta_t", "eta", "stage", "search_ratio")
_MORE = ("u", "v", "ssim", "vmaf", "evaluations_per_ctu")
_FOR_A_PAPER = (*PLANES, *METRICS, "delta_t", "eta")
LEGEND = (
    "Y, U, V, PSNR, SSIM, VMAF: BD-rate against MMVD off; negative is better. Y, U and V are the PSNR of one plane, "
    "and PSNR weighs them 6:1:1. dT: extra CPU time. eta: dT for each percent saved; lower is better. stage: time "
    "inside the MMVD stage, over the anchor's whole time. ratio: evaluations over those of full. ±: the 95 % "
    "interval, which is for these clips unless the title says otherwise. *: some clips are left out."
)


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # how many leading columns are names


def headline_tables(results: Results, preset: str) -> list[Table]:
    """Tabulate the average: how well it is known for these clips, and if there are several, how far it carries."""
    summary = _rows(results, "summary", preset)
    found = [_table(f"Preset {preset}: average", ["strategy"], summary, _MAIN)]
    if len(grouped(results["points"], "clip")) > 1:
        title = f"Preset {preset}: what to expect on other clips like these"
        found.append(_table(title, ["strategy"], summary, _MAIN[:-1], "interval_clips"))
    return [table for table in found if table.rows]


def tables(results: Results, preset: str) -> list[Table]:
    """Make all the tables of one preset, the average first."""
    summary = _rows(results, "summary", preset)
    other = _table(f"Preset {preset}: average, other figures", ["strategy"], summary, _MORE)
    found = [*headline_tables(results, preset), other]
    by_name = {row["strategy"].removesuffix(INTERPRETED): row for row in summary}
    if all(name in by_name for name in ABLATION):
        rows = [by_name[name] | {"optimisations": label} for name, label in ABLATION.items()]
        found += _pair("Ablation of proposed", ["optimisations"], rows)
    for key, name in (("classes", "class"), ("clips", "clip")):
        if len(groups := grouped(_rows(results, key, preset), name)) > 1:
            found += _pair(f"By {name}", [name, "strategy"], [row for members in groups.values() for row in members])
    steps = [
        [row["strategy"], kind, *(f"{share:.1f}" for share in row[f"steps_{kind}"])]
        for row in summary
        for kind in ("tried", "chosen")
        if row[f"steps_{kind}"]
    ]
    found.append(Table("Steps, in percent", ["strategy", "", *map(str, STEPS)], steps, labels=2))
    return [table for table in found if table.rows]


def paper_tables(results: Results, preset: str) -> list[Table]:
    """Tabulate the average, with every BD-rate side by side: once with each kind of interval."""
    rows = _rows(results, "summary", preset)
    title = f"BD-rate and extra CPU time (dT) against MMVD off, at preset {preset}. PSNR and SSIM weigh Y:U:V 6:1:1."
    has_repeats = len(grouped(results["points"], "repeat")) > 1
    meanings = {"interval": " The 95 % intervals cover the noise on these clips." * has_repeats}
    if len(grouped(results["points"], "clip")) > 1:
        meanings["interval_clips"] = " The 95 % intervals are over the clips."
    found = []
    for spread, meaning in meanings.items():
        table = _table(title + meaning, ["strategy"], rows, _FOR_A_PAPER, spread)
        is_starred = any(cell.endswith("*") for row in table.rows for cell in row[1:])
        found.append(table._replace(title=table.title + " A * leaves out some clips." * is_starred))
    return found


def caveats(results: Results) -> list[str]:
    """Say why each n/a is there, and anything else that weakens a figure."""
    rows = [row for row in results["summary"] if row["strategy"] != OFF]
    affected: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    about_eta = []
    for row in rows:
        who = f"{row['strategy']} ({row['preset']})"
        for figure, reasons in row["left_out"].items():
            for clip, reason in reasons.items():
                if reason != NOT_ASKED:
                    affected[TITLES[figure], reason][clip].append(who)
        if row["eta_reason"]:
            about_eta.append(f"eta is n/a for {who}: {row['eta_reason']}.")
        elif row["eta_metrics"] != list(METRICS):
            about_eta.append(
                f"eta uses only {' and '.join(TITLES[metric] for metric in row['eta_metrics'])} for {who}."
            )
    figures = defaultdict(list)  # that are missing in the same places, for the same reason
    for (figure, reason), clips in affected.items():
        places = [
            clip if len(some) == len(rows) else f"{clip} with {' or '.join(some)}" for clip, some in clips.items()
        ]
        figures[f"{', '.join(places)}: {reason}"].append(figure)
    found = [
        f"{', '.join(names)} {'are' if names[1:] else 'is'} n/a, and left out of means, for {where}."
        for where, names in figures.items()
    ]
    if len(grouped(results["points"], "repeat")) < 2:
        found.append("With one repeat the noise on these clips is unknown. Use --repeats 5 or more.")
    if len(grouped(results["points"], "clip")) < 2:
        found.append("One clip says nothing about others. Use six or more, of the kind that you care about.")
    found += _yardsticks(results) + about_eta
    if any(row["eta"] is None and row["eta_metrics"] and row["strategy"] != OFF for row in results["clips"]):
        found.append("A clip's eta is n/a where it has no gain.")
    if all(row["search_ratio"] is None for row in results["summary"]):
        found.append("The search ratio is n/a without evaluations of the strategy full.")
    for baseline in sorted({row["search_ratio_of"] for row in rows} - {None, BASELINE}):
        found.append(f"The search ratio is a share of the evaluations of {baseline}.")
    if plain := _interpreted(results):
        found.append(about_interpreter(plain))
    found += _other_threads(results)
    sittings = defaultdict(set)
    for point in results["points"]:
        if "anchor_seconds" not in point:  # as in older results
            sittings[point["clip"], point["preset"], point["qp"], point["repeat"]].add(point.get("timed_with"))
    if any(len(marks) > 1 for marks in sittings.values()):
        found.append(
            "Some strategies were timed apart from their anchor, which blurs dT and eta. Use a new folder to avoid it."
        )
    return found


def _yardsticks(results: Results) -> list[str]:
    found = []
    for points in grouped(results["points"], "preset").values():
        for clip, of_clip in grouped(points, "clip").items():
            yardstick = Yardstick(of_clip)
            if planes := ", ".join(TITLES[plane] for plane in yardstick.pooled):
                found.append(
                    f"{clip} has frames that are exact or nearly so: its PSNR ({planes}) is of the pooled error."
                )
            if planes := ", ".join(TITLES[plane] for plane in yardstick.blank):
                found.append(f"{clip} has planes that are flat or exact ({planes}): its PSNR and SSIM leave them out.")
    return list(dict.fromkeys(found))


def about_interpreter(names: list[str]) -> str:
    return f"The times of {', '.join(names)} include the interpreter: they ran as plain Python, not compiled."


def _interpreted(results: Results) -> list[str]:
    """List the strategies that ran as plain Python. Results that do not say are from a version in which all did."""
    plain = (point for point in results["points"] if point["mmvd"].get("interpreted", point["strategy"] != OFF))
    return list(grouped(list(plain), "strategy"))


def _other_threads(results: Results) -> list[str]:
    """Find the strategies that ran other threads, which are not timed. The anchor shows what a worker's own take."""
    by_strategy = grouped(results["points"], "strategy")
    own = {name: sum(point["cpu_seconds"] for point in points) or 1 for name, points in by_strategy.items()}
    others = {name: sum(p.get("other_threads_seconds", 0) for p in points) for name, points in by_strategy.items()}
    usual = others[OFF] / own[OFF] if OFF in own else 0
    return [
        f"{name} ran other threads for {100 * extra:.0f} % of its time again, which dT and stage time leave out."
        for name in by_strategy
        if (extra := in_own_threads(others[name], usual * own[name]) / own[name]) > FOREIGN_SHARE
    ]


def describe_failure(point: Row) -> str:
    return "{strategy} on {clip} ({preset}, QP {qp}, repeat {repeat}): {error}".format(**point)


def short_failures(results: Results) -> list[str]:
    """Describe the first failure of each strategy."""
    return [
        describe_failure(first) + f" (and {len(others)} more)" * bool(others)
        for first, *others in grouped(results["failures"], "strategy").values()
    ]


def _rows(results: Results, key: str, preset: str) -> list[Row]:
    plain = _interpreted(results)
    wanted = (row for row in results[key] if row["preset"] == preset and row["strategy"] != OFF)
    return [row | {"strategy": row["strategy"] + INTERPRETED * (row["strategy"] in plain)} for row in wanted]


def _pair(title: str, labels: list[str], rows: list[Row]) -> list[Table]:
    return [_table(title, labels, rows, _MAIN), _table(f"{title}, other figures", labels, rows, _MORE)]


def _table(title: str, labels: list[str], rows: list[Row], figures: tuple[str, ...], spread: str = "interval") -> Table:
    cells = [[*(row[label] for label in labels), *(_cell(row, figure, spread) for figure in figures)] for row in rows]
    return Table(title, [*labels, *map(heading, figures)], cells, len(labels))


def heading(figure: str) -> str:
    return TITLES[figure] + " %" * (figure not in ("eta", "evaluations_per_ctu"))


def _cell(row: Row, figure: str, spread: str) -> str:
    if (value := (row | row["bd_rate"])[figure]) is None:
        return "n/a"
    sign = "+" if figure in (*row["bd_rate"], "delta_t") else ""
    digits = 2 if figure in (*row["bd_rate"], "eta") else 1
    interval = "" if row[spread].get(figure) is None else f" ±{row[spread][figure]:.{digits}f}"
    return f"{value:{sign}.{digits}f}{interval}" + "*" * (figure in row["left_out"])
