"""An audit's figures as tables of plain text."""

from minivvc.common.layout import Table
from minivvc.study.report.notes import about_interpreter
from minivvc.study.report.results import Results, Row
from minivvc.study.report.tables import with_language

_COLUMNS = ("rd_gain_kept", "extra_checks", "time_ratio", "search_ratio")
_HEADINGS = ("RD gain kept %", "extra checks", "time %", "ratio %")


def tables(result: Results) -> list[Table]:
    """Make the tables: first the strategies, and then where they lose."""
    rows, runs = result["strategies"], result["clips"]
    blocks = f"{result['blocks']:,} blocks in {result['frames']} frames"
    title = f"{blocks}; the full search saves {result['rd_gain']:z,.0f} bits in RD cost"
    if len(runs) > 1:
        title = f"{len(runs)} encodes together: {title}"
    found = [Table(title, ["strategy", *_HEADINGS], [_line(row) for row in rows])]
    if len(runs) > 1:
        each = [[run["clip"], str(run["qp"]), *_line(row)] for run in runs for row in run["strategies"]]
        found.append(Table("By clip", ["clip", "QP", "strategy", *_HEADINGS], each, labels=3))
    if rows[0]["rd_gain_kept"] is not None:
        found.append(_losses(result, "size", "the CU's longer side"))
        found.append(_losses(result, "step", "the step that full chose"))
    return found


def _losses(result: Results, key: str, meaning: str) -> Table:
    shares = result[f"rd_gain_by_{key}"]
    rows = [["(all of the gain)", *map(_cell, shares.values())]]
    for row in result["strategies"]:
        rows.append([with_language(row["strategy"], row), *map(_cell, row[f"rd_lost_by_{key}"].values())])
    return Table(f"RD gain that is lost, in percent of full's, by {meaning}", ["strategy", *shares], rows)


def notes(result: Results) -> list[str]:
    rows, found = result["strategies"], []
    if rows[0]["rd_gain_kept"] is None:
        found.append("n/a: MMVD gains nothing here, so there is no gain to keep or lose.")
    elif rows[0]["time_ratio"] is None:
        found.append("n/a: there were too few blocks to time.")
    return found + about_interpreter(rows)


def _line(row: Row) -> list[str]:
    cells = (_cell(row[key], 2 if key == "extra_checks" else 1) for key in _COLUMNS)
    return [with_language(row["strategy"], row), *cells]


def _cell(value: float | None, decimals: int = 1) -> str:
    return "n/a" if value is None else f"{value:z.{decimals}f}"
