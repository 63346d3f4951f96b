"""A bench's figures as tables of plain text, for the terminal, the page and LaTeX alike."""

from typing import Any

from minivvc.common.layout import Table
from minivvc.standard.mmvd import STEPS
from minivvc.strategy.finding.loader import OFF
from minivvc.study.report.quality import METRICS, PLANES
from minivvc.study.report.summary import grouped

Results = dict[str, Any]
Row = dict[str, Any]

TITLES = {
    "y": "luma",
    "u": "U",
    "v": "V",
    "psnr": "6:1:1",
    "ssim": "SSIM",
    "vmaf": "VMAF",
    "delta_t": "extra time",
    "eta": "eta",
    "stage": "MMVD stage",
    "search_ratio": "search ratio",
    "evaluations_per_ctu": "evaluations per CTU",
}
ABLATION = {  # the strategies, and what each adds
    "proposed,simd=false,symmetric=false,cross=false": "none",
    "proposed,symmetric=false,cross=false": "simd",
    "proposed,cross=false": "+ symmetric",
    "proposed": "+ cross",
}
NUDGED = " (nudged)"  # after the name of a control's twin
INTERPRETED = " (Python)"  # after the name of a strategy that did not run compiled
AVERAGE = "Average"
SPREADS = {"interval": "for these clips", "interval_clips": "over clips"}
_MAIN = ("y", "psnr", "u", "v", "delta_t", "stage", "search_ratio")
_MORE = ("ssim", "vmaf", "eta", "evaluations_per_ctu")
_BY_CLIP = ("y", "psnr", "ssim", "vmaf", "delta_t", "stage")
_FOR_A_PAPER = (*PLANES, *METRICS, "delta_t", "eta")


def main_spread(results: Results) -> str:
    """Choose the interval that the first table and the plot show: that over repeats, if there are any."""
    has_repeats = any(row["interval"]["psnr"] is not None for row in results["summary"][1:])
    return "interval" if has_repeats else "interval_clips"


def main_table(results: Results, preset: str) -> Table:
    rows, spread = _rows(results, "summary", preset), main_spread(results)
    plain = [row | {spread: row[spread] | {"u": None, "v": None, "stage": None}} for row in rows]  # to keep it narrow
    return _table(
        f"BD-rate by PSNR and CPU time against {results['anchor']}, in percent", ["test"], plain, _MAIN, spread
    )


def ablation(results: Results, preset: str) -> list[Table]:
    by_name = {row["strategy"].removesuffix(INTERPRETED): row for row in _rows(results, "summary", preset)}
    if not all(name in by_name for name in ABLATION):
        return []
    rows = [by_name[name] | {"optimisations": label} for name, label in ABLATION.items()]
    return [_table("Ablation of proposed, in percent", ["optimisations"], rows, ("y", "psnr", "delta_t", "stage"))]


def details(results: Results, preset: str) -> list[Table]:
    summary, spread = _rows(results, "summary", preset), main_spread(results)
    found = [_table("SSIM, VMAF and effort: BD-rates are in percent", ["test"], summary, _MORE, spread)]
    if spread == "interval" and len(grouped(results["points"], "clip")) > 1:
        title = "What to expect on other clips like these, in percent"
        found.append(_table(title, ["test"], summary, (*_BY_CLIP, "eta"), "interval_clips"))
    for key, name in (("classes", "class"), ("clips", "clip")):
        if len(groups := grouped(_rows(results, key, preset), name)) > 1:
            rows = [row for members in groups.values() for row in members]
            found.append(_table(f"By {name}, in percent", [name, "test"], rows, _BY_CLIP))
    steps = [
        [row["strategy"], kind, *(f"{share:.1f}" for share in row[f"steps_{kind}"])]
        for row in summary
        for kind in ("tried", "chosen")
        if row[f"steps_{kind}"]
    ]
    found.append(Table("MMVD's steps, in percent", ["test", "steps", *map(str, STEPS)], steps, labels=2))
    return [table for table in found if table.rows and len(table.header) > table.labels]


def paper_table(results: Results, preset: str, conditions: str) -> Table:
    """Tabulate each test as the paper does: a row for each class, and then the average, which has the intervals."""
    classes, spread = grouped(_rows(results, "classes", preset), "strategy"), main_spread(results)
    rows = []
    for average in _rows(results, "summary", preset):
        named: list[Row] = [
            row | {spread: {}, "eta_unbounded": []} for row in classes[average["strategy"]] if row["class"]
        ]
        first, *others = [*named, average | {"class": AVERAGE}]
        rows += [first, *(row | {"strategy": ""} for row in others)]
    title = f"BD-rate and extra CPU time against {results['anchor']}, in percent; luma, U, V and 6:1:1 are by PSNR"
    table = _table(title, ["test", "class"], rows, _FOR_A_PAPER, spread)
    return table._replace(title=f"{table.title}. {conditions}")


def interpreted(results: Results) -> list[str]:
    """List the strategies that ran as plain Python. Results that do not say are from a version in which all did."""
    points = (point for point in results["points"] if "mmvd" in point)
    return list(grouped([p for p in points if p["mmvd"].get("interpreted", p["strategy"] != OFF)], "strategy"))


def _rows(results: Results, key: str, preset: str) -> list[Row]:
    plain = interpreted(results)
    wanted = (row for row in results[key] if row["preset"] == preset and row["strategy"] != results["anchor"])
    return [
        row | row["bd_rate"] | {"strategy": row["strategy"] + INTERPRETED * (row["strategy"] in plain)}
        for row in wanted
    ]


def _table(title: str, labels: list[str], rows: list[Row], figures: tuple[str, ...], spread: str = "interval") -> Table:
    """Make a table of those figures that at least one row has. Its title explains any marks in it."""
    shown = [figure for figure in figures if any(row[figure] is not None for row in rows)]
    cells = [[_cell(row, figure, spread) for figure in shown] for row in rows]
    text = "".join(cell for line in cells for cell in line)
    marks = [f"± is the 95 % interval {SPREADS[spread]}"] * ("±" in text) + ["* leaves out some clips"] * ("*" in text)
    names = [[row["strategy" if label == "test" else label] for label in labels] for row in rows]
    return Table(
        title + f" ({'; '.join(marks)})" * bool(marks),
        [*labels, *(TITLES[figure] for figure in shown)],
        [left + right for left, right in zip(names, cells, strict=True)],
        len(labels),
    )


def _cell(row: Row, figure: str, spread: str) -> str:
    if row[figure] is None:
        return "n/a"
    sign = "+" if figure in (*row["bd_rate"], "delta_t") else ""
    digits = 2 if figure in (*row["bd_rate"], "eta") else 1
    interval = "" if row[spread].get(figure) is None else f" ±{row[spread][figure]:.{digits}f}"
    if figure == "eta" and spread in row["eta_unbounded"]:
        interval = " (unbounded)"
    return f"{row[figure]:{sign}.{digits}f}{interval}" + "*" * (figure in row["left_out"])
