"""A bench's figures as tables of plain text, for the terminal, the page and LaTeX alike."""

from itertools import chain
from statistics import fmean

from minivvc.common.layout import Table
from minivvc.study.report.arithmetic import eta
from minivvc.study.report.quality import METRICS, PLANES
from minivvc.study.report.results import Results, Row, counted, grouped, rows_of

TITLES = {"y": "luma", "u": "U", "v": "V", "psnr": "6:1:1", "ssim": "SSIM", "vmaf": "VMAF"}  # the BD-rates
TITLES |= {"delta_t": "extra time", "score": "score", "behind": "behind the leader", "eta": "eta"}
TITLES |= {"stage": "MMVD stage", "search_ratio": "search ratio", "evaluations_per_ctu": "evaluations per CTU"}
ABLATION = {  # the strategies, and what each adds
    "proposed,simd=false,symmetric=false,cross=false": "none",
    "proposed,symmetric=false,cross=false": "simd",
    "proposed,cross=false": "+ symmetric",
    "proposed": "+ cross",
}
OF_CLASSES, OF_CLIPS = "Mean of classes", "Mean of clips"
_SIGNED = (*PLANES, *METRICS, "delta_t", "score", "behind")
_BRIEF = ("y", "psnr", "delta_t")
_BY_CLIP = ("y", "psnr", "ssim", "vmaf", "delta_t", "score")
_FOR_A_PAPER = (*PLANES, *METRICS, "delta_t", "eta")


def marked(name: str, answer: Row) -> str:
    """Add a test's standing to its name."""
    if name == answer["winner"]:
        return f"{name} (winner)"
    if answer["level"] and name in (answer["ranking"][0], *answer["level"]) and name in answer["ranking"]:
        return f"{name} (level)"
    return f"{name} (incomplete)" if name in answer["incomplete"] else name


def with_language(name: str, row: Row) -> str:
    return f"{name} (Python)" if row["interpreted"] else name


def ranked_rows(results: Results, answer: Row, key: str = "summary") -> list[Row]:
    """Return the tests' rows, the best first and the incomplete last. Each has all its figures as keys of its own."""
    places = {name: place for place, name in enumerate(answer["ranking"])}
    rows = [row for row in rows_of(results, key, answer["preset"]) if row["strategy"] != results["anchor"]]
    rows.sort(key=lambda row: (row["strategy"] in answer["incomplete"], places.get(row["strategy"], len(places))))
    return [row | row["bd_rate"] | {"test": with_language(marked(row["strategy"], answer), row)} for row in rows]


def main_tables(results: Results, answer: Row) -> list[Table]:
    """Tabulate the ranked tests, apart from them the incomplete ones, and any ablation."""
    rows = ranked_rows(results, answer)
    for row in rows:
        row["behind"], interval = answer["leads"].get(row["strategy"], (None, None))
        row["interval_clips"] = row["interval_clips"] | {"behind": interval, "stage": None}
    complete, clips = len(rows) - len(answer["incomplete"]), counted(len(answer["clips"]), "clip")
    title = f"BD-rate and CPU time against {results['anchor']}, in percent: the mean of {clips}"
    found = _table(title, ["test"], rows[:complete], (*_BRIEF, "score", "behind", "stage", "search_ratio"), "clips")
    found += _table("Not ranked: each is the mean of the clips that it has", ["test"], rows[complete:], _BRIEF)
    return found + _ablation(rows, "clips", (*_BRIEF, "stage"))


def details(results: Results, answer: Row) -> list[Table]:
    rows, more = ranked_rows(results, answer), ("u", "v", "ssim", "vmaf", "eta", "evaluations_per_ctu")
    found = _table("Other BD-rates, in percent, and effort: the mean of the clips", ["test"], rows, more, "clips")
    if any(row["interval"]["y"] is not None for row in rows):
        found += _table("How well the means are known for these very clips", ["test"], rows, _BY_CLIP, "repeats")
    for key, name in (("classes", "class"), ("clips", "clip")):
        if len(groups := grouped(ranked_rows(results, answer, key), name)) > 1:
            found += _table(f"By {name}, in percent", [name, "test"], [*chain(*groups.values())], _BY_CLIP)
    return found


def paper_tables(results: Results, answer: Row) -> list[Table]:
    """Make the paper's main table and its ablation. Its average is that of the classes, so ours comes beside it."""
    classes = grouped(ranked_rows(results, answer, "classes"), "strategy")
    rows: list[Row] = []
    for of_clips in ranked_rows(results, answer):
        own = [row for row in classes.get(of_clips["strategy"], ()) if row["class"]]
        rows += [row | {"interval_clips": {}} for row in ([*own, _mean_of_classes(own)] if len(own) > 1 else own)]
        rows.append(of_clips | {"class": OF_CLIPS})
    title = f"BD-rate and extra CPU time against {results['anchor']}, in percent; luma, U, V and 6:1:1 are by PSNR"
    ablation = _ablation([*map(_mean_of_classes, classes.values())], "classes", ("y", *_FOR_A_PAPER[3:], "stage"))
    return _table(title, ["test", "class"], rows, _FOR_A_PAPER, "clips") + ablation


def evaluations_table(results: Results) -> list[Table]:
    """Make the paper's table of evaluations, with a column for each preset."""
    counts: dict[str, dict[str, float]] = {}  # by preset and test
    for answer in results["answers"]:
        classes = grouped(ranked_rows(results, answer, "classes"), "strategy")
        means = {name: _mean_of_classes(rows)["evaluations_per_ctu"] for name, rows in classes.items()}
        counts[answer["preset"]] = {name: mean for name, mean in means.items() if mean}
    names = list(dict.fromkeys(name for column in counts.values() for name in column))
    if len(counts) > 1:
        everywhere = [name for name in names if all(name in column for column in counts.values())]
        counts["mean"] = {name: fmean(column[name] for column in counts.values()) for name in everywhere}
    baseline = next(filter(None, (row["search_ratio_of"] for row in results["summary"])), "")

    def cell(name: str, column: dict[str, float]) -> str:
        share = f" ({100 * column[name] / column[baseline]:.2f} %)" if {name, baseline} <= column.keys() else ""
        return f"{column[name]:.0f}{share}" if name in column else "n/a"

    title = "MMVD evaluations for each CTU of 64x64, by preset: the mean of the classes"
    rows = [[name, *(cell(name, column) for column in counts.values())] for name in names]
    title += f", and its share of {baseline}'s" if baseline else ""
    return [Table(title, ["test", *counts], rows)] if rows else []


def _mean_of_classes(rows: list[Row]) -> Row:
    columns = {figure: [row[figure] for row in rows] for figure in (*_FOR_A_PAPER, "stage", "evaluations_per_ctu")}
    means: Row = {figure: None if None in column else fmean(column) for figure, column in columns.items()}
    metrics = [metric for metric in METRICS if all(metric in row["eta_metrics"] for row in rows)]
    means["eta"] = None if means["delta_t"] is None else eta(means["delta_t"], [means[metric] for metric in metrics])
    return rows[0] | means | {"class": OF_CLASSES, "left_out": {figure for row in rows for figure in row["left_out"]}}


def _ablation(rows: list[Row], average: str, figures: tuple[str, ...]) -> list[Table]:
    by_name = {row["strategy"]: row for row in rows}
    if not ABLATION.keys() <= by_name.keys():
        return []
    steps = [by_name[name] | {"optimisations": label} for name, label in ABLATION.items()]
    return _table(f"Ablation of proposed, in percent: the mean of the {average}", ["optimisations"], steps, figures)


def _table(title: str, labels: list[str], rows: list[Row], figures: tuple[str, ...], over: str = "") -> list[Table]:
    """Make a table of those figures that a row has, if any, with intervals `over` clips or repeats."""
    shown = [figure for figure in figures if any(row[figure] is not None for row in rows)]
    spread = {"clips": "interval_clips", "repeats": "interval"}.get(over)
    cells = [[_cell(row, figure, spread) for figure in shown] for row in rows]
    meanings = {"±": f"± is the 95 % interval over the {over}", "*": "* leaves out some clips"}
    if marks := [meaning for mark, meaning in meanings.items() if mark in str(cells)]:
        title += f" ({'; '.join(marks)})"
    lines = [[*(row[label] for label in labels), *line] for row, line in zip(rows, cells, strict=True)]
    return [Table(title, [*labels, *(TITLES[figure] for figure in shown)], lines, len(labels))] if shown else []


def _cell(row: Row, figure: str, spread: str | None) -> str:
    if row[figure] is None:
        return "" if figure == "behind" else "n/a"
    digits = 1 if figure in ("delta_t", "stage", "search_ratio", "evaluations_per_ctu") else 2
    text = format(row[figure], f"+z.{digits}f" if figure in _SIGNED else f"z.{digits}f")
    if spread and row[spread].get(figure) is not None:
        text += f" ±{row[spread][figure]:.{digits}f}"
    return f"{text}*" if figure in row["left_out"] else text
