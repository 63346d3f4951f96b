"""A bench's results as tables of plain text, for the terminal and the HTML report alike."""

from collections import defaultdict
from typing import Any, NamedTuple

from minivvc.standard.mmvd import STEPS
from minivvc.strategy.loader import OFF
from minivvc.study.entrants import ABLATION
from minivvc.study.summary import METRICS, grouped

Results = dict[str, Any]
Row = dict[str, Any]

TITLES = {"psnr": "PSNR", "ssim": "SSIM", "vmaf": "VMAF", "delta_t": "dT", "stage": "stage time"}
ABLATION_ROWS = ("none", "simd", "+ symmetric", "+ cross")
INTERPRETED = " (Python)"  # after the name of a strategy that did not run compiled
FOREIGN_SHARE = 0.01  # of its own time; more than this in other threads is a strategy's doing
_FIGURES = ["PSNR %", "SSIM %", "VMAF %", "dT %", "eta", "stage %", "evals/CTU", "ratio %"]
LEGEND = (
    "PSNR, SSIM, VMAF: BD-rate against MMVD off; negative is better. dT: extra CPU time. eta: dT for each percent "
    "saved; lower is better. stage: time inside the MMVD stage, over the anchor's whole time. ratio: evaluations "
    "over those of full. ±: the 95 % interval. *: some clips are left out."
)


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # how many leading columns are names


def tables(results: Results, preset: str) -> list[Table]:
    """Everything for one preset, the average first."""

    marks = dict.fromkeys(_interpreted(results), INTERPRETED)

    def rows(key: str) -> list[Row]:
        wanted = (row for row in results[key] if row["preset"] == preset and row["strategy"] != OFF)
        return [row | {"strategy": row["strategy"] + marks.get(row["strategy"], "")} for row in wanted]

    found = [
        Table(
            f"Preset {preset}: average",
            ["strategy", *_FIGURES],
            [[row["strategy"], *_cells(row)] for row in rows("summary")],
        )
    ]
    by_name = {row["strategy"].removesuffix(INTERPRETED): row for row in rows("summary")}
    if all(name in by_name for name in ABLATION):
        cells = [[label, *_cells(by_name[name])] for label, name in zip(ABLATION_ROWS, ABLATION, strict=True)]
        found.append(Table("Ablation of proposed", ["optimisations", *_FIGURES], cells))
    for key, name in (("classes", "class"), ("clips", "clip")):
        if len(groups := grouped(rows(key), name)) > 1:
            cells = [[row[name], row["strategy"], *_cells(row)] for members in groups.values() for row in members]
            found.append(Table(f"By {name}", [name, "strategy", *_FIGURES], cells, labels=2))
    steps = [
        [row["strategy"], kind, *(f"{share:.1f}" for share in row[f"steps_{kind}"])]
        for row in rows("summary")
        for kind in ("tried", "chosen")
        if row[f"steps_{kind}"]
    ]
    found.append(Table("Steps, in percent", ["strategy", "", *map(str, STEPS)], steps, labels=2))
    return [table for table in found if table.rows]


def verdicts(results: Results, preset: str) -> list[str]:
    """For each two strategies, which differences are real."""
    if len(grouped(results["points"], "repeat")) < 2:
        return [
            "With one repeat there are no intervals, and no two strategies can be told apart. Use --repeats 5 or more."
        ]
    lines = []
    for pair in results["comparisons"]:
        if pair["preset"] == preset:
            parts = [
                f"{title} {_verdict(pair[figure])}"
                for figure, title in (("psnr", "PSNR BD-rate"), ("delta_t", "dT"), ("stage", "stage time"))
            ]
            lines.append(f"{pair['strategy']} against {pair['against']}: {'; '.join(parts)}.")
    return lines


def caveats(results: Results) -> list[str]:
    """Why each n/a is there, and anything else that weakens a figure."""
    rows = [row for row in results["summary"] if row["strategy"] != OFF]
    affected: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    about_eta = []
    for row in rows:
        who = f"{row['strategy']} ({row['preset']})"
        for figure, reasons in row["left_out"].items():
            for clip, reason in reasons.items():
                affected[TITLES[figure], reason][clip].append(who)
        if row["eta_reason"]:
            about_eta.append(f"eta is n/a for {who}: {row['eta_reason']}.")
        elif row["eta_metrics"] != list(METRICS):
            about_eta.append(
                f"eta uses only {' and '.join(TITLES[metric] for metric in row['eta_metrics'])} for {who}."
            )
    found = []
    for (figure, reason), clips in affected.items():
        places = [
            clip if len(some) == len(rows) else f"{clip} with {' or '.join(some)}" for clip, some in clips.items()
        ]
        found.append(f"{figure} is n/a, and left out of means, for {', '.join(places)}: {reason}.")
    found += about_eta
    if any(row["eta"] is None and row["eta_metrics"] and row["strategy"] != OFF for row in results["clips"]):
        found.append("A clip's eta is n/a where it has no gain.")
    if all(row["search_ratio"] is None for row in results["summary"]):
        found.append("The search ratio is n/a without evaluations of the strategy full.")
    if plain := _interpreted(results):
        found.append(
            f"The times of {', '.join(plain)} include the interpreter: they ran as plain Python, not compiled."
        )
    found += _other_threads(results)
    sittings = defaultdict(set)
    for point in results["points"]:
        sittings[point["clip"], point["preset"], point["qp"], point["repeat"]].add(point.get("timed_with"))
    if any(len(marks) > 1 for marks in sittings.values()):
        found.append(
            "Some strategies were timed apart from their anchor, which blurs dT and eta. Use a new folder to avoid it."
        )
    return found


def _interpreted(results: Results) -> list[str]:
    """Results that do not say are from a version in which every strategy was plain Python."""
    plain = (point for point in results["points"] if point["mmvd"].get("interpreted", point["strategy"] != OFF))
    return list(grouped(list(plain), "strategy"))


def _other_threads(results: Results) -> list[str]:
    """Only the encoder's thread is timed. The anchor shows what a worker's own threads take meanwhile."""
    shares = {
        name: sum(point.get("other_threads_seconds", 0) for point in points)
        / (sum(point["cpu_seconds"] for point in points) or 1)
        for name, points in grouped(results["points"], "strategy").items()
    }
    return [
        f"{name} ran other threads for {100 * extra:.0f} % of its time again, which dT and stage time leave out."
        for name, share in shares.items()
        if (extra := share - shares.get(OFF, 0)) > FOREIGN_SHARE
    ]


def describe_failure(point: Row) -> str:
    return "{strategy} on {clip} ({preset}, QP {qp}, repeat {repeat}): {error}".format(**point)


def _cells(row: Row) -> list[str]:
    def with_interval(figure: str, value: float | None, pattern: str) -> str:
        if value is None:
            return "n/a"
        interval = row["interval"][figure]
        text = format(value, pattern) + ("" if interval is None else f" ±{interval:{pattern[1:]}}")
        return text + "*" * (figure in row["left_out"])

    def plain(key: str) -> str:
        return "n/a" if row[key] is None else f"{row[key]:.1f}"

    return [
        *(with_interval(metric, row["bd_rate"][metric], "+.2f") for metric in METRICS),
        with_interval("delta_t", row["delta_t"], "+.1f"),
        "n/a" if row["eta"] is None else f"{row['eta']:.2f}",
        with_interval("stage", row["stage"], "-.1f"),
        plain("evaluations_per_ctu"),
        plain("search_ratio"),
    ]


def _verdict(difference: Row | None) -> str:
    if difference is None or difference["interval"] is None:
        return "n/a"
    size = f"({difference['difference']:+.2f} ±{difference['interval']:.2f})"
    if not difference["resolved"]:
        return f"cannot be told apart {size}"
    return f"is {'lower' if difference['difference'] < 0 else 'higher'} {size}"
