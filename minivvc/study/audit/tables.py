"""An audit's figures as tables of plain text."""

from minivvc.study.tables import FOREIGN_SHARE, INTERPRETED, Results, Row, Table, about_interpreter

_COLUMNS = {
    "search_ratio": "search ratio %",
    "time_ratio": "time %",
    "gain_kept": "gain kept %",
    "found_best": "found best %",
}


def tables(result: Results) -> list[Table]:
    """The mean last, where the eye is."""
    rows, runs, found = result["strategies"], result["clips"], []
    for key, title in (("size", "the block's longer side"), ("step", "the best candidate's step")):
        if result["gain"]:
            available = result[f"gain_by_{key}"]
            lost = [[_name(row), *_cells(*row[f"lost_by_{key}"].values())] for row in rows]
            title = f"Gain lost by {title}, in percent of the whole gain"
            found.append(Table(title, ["strategy", *available], [["(at stake)", *_cells(*available.values())], *lost]))
    title = f"{result['blocks']:,} blocks in {result['frames']} frames; full improves {result['blocks_with_gain']:,}"
    if len(runs) > 1:
        each = [[run["clip"], str(run["qp"]), *_line(row)[:-1]] for run in runs for row in run["strategies"]]
        found.append(Table("By clip", ["clip", "QP", "strategy", *_COLUMNS.values()][:-1], each, labels=3))
        title = f"Mean of {len(runs)} encodes: {title}"
    return [*found, Table(title, ["strategy", *_COLUMNS.values()], [_line(row) for row in rows])]


def notes(result: Results) -> list[str]:
    rows, found = result["strategies"], []
    if not result["gain"]:
        found.append("n/a: MMVD gains nothing here, so there is no gain to keep or lose.")
    elif rows[0]["time_ratio"] is None:
        found.append("n/a: there were too few blocks to time.")
    if plain := [row["strategy"] for row in rows if row["interpreted"]]:
        found.append(about_interpreter(plain))
    return found + [
        f"{row['strategy']} ran other threads for another {extra:.0f} % of full's time, which its time leaves out."
        for row in rows
        if (extra := row["other_threads_ratio"] or 0) > 100 * FOREIGN_SHARE + 0.1 * (row["time_ratio"] or 0)
    ]


def _name(row: Row) -> str:
    return str(row["strategy"] + INTERPRETED * row["interpreted"])


def _line(row: Row) -> list[str]:
    return [_name(row), *_cells(*(row[key] for key in _COLUMNS))]


def _cells(*values: float | None) -> list[str]:
    return ["n/a" if value is None else f"{value:z.1f}" for value in values]
