"""An audit's figures as tables of plain text."""

from minivvc.common.layout import Table
from minivvc.study.report.notes import about_interpreter
from minivvc.study.report.results import Results, Row
from minivvc.study.report.tables import with_language

# By key: the heading, and the decimals.
_COLUMNS = {
    "rd_gain_kept": ("RD gain kept %", 1),
    "extra_checks": ("extra checks", 2),
    "time_ratio": ("time %", 1),
    "search_ratio": ("ratio %", 1),
}
_HEADINGS = [heading for heading, _ in _COLUMNS.values()]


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
    rows += [
        [with_language(row["strategy"], row), *map(_cell, row[f"rd_lost_by_{key}"].values())]
        for row in result["strategies"]
    ]
    return Table(f"RD gain that is lost, in percent of full's, by {meaning}", ["strategy", *shares], rows)


def notes(result: Results) -> list[str]:
    rows, found = result["strategies"], []
    if rows[0]["rd_gain_kept"] is None:
        found.append("n/a: MMVD gains nothing here, so there is no gain to keep or lose.")
    elif rows[0]["time_ratio"] is None:
        found.append("n/a: there were too few blocks to time.")
    return found + about_interpreter(rows)


def _line(row: Row) -> list[str]:
    return [
        with_language(row["strategy"], row),
        *(_cell(row[key], decimals) for key, (_, decimals) in _COLUMNS.items()),
    ]


def _cell(value: float | None, decimals: int = 1) -> str:
    return "n/a" if value is None else f"{value:z.{decimals}f}"
