"""CSV files: those that a report writes, and anyone's points, as any spreadsheet may have exported them."""

import csv
import io
import json
import math
import re
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError
from minivvc.common.frame import plane_scores
from minivvc.common.text import read_lines
from minivvc.study.report.quality import PLANES, Point
from minivvc.study.report.summary import by_preset

NAMES = ("points.csv", "summary.csv", "jvet.csv")
REQUIRED = ("strategy", "clip", "qp", "kbps", "psnr_y", "psnr_u", "psnr_v")
_JVET = ("strategy", "class", "clip", *REQUIRED[2:], "cpu_seconds", "bench_preset", "conditions")
_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")  # text that a spreadsheet would run


def of_report(results: dict[str, Any], conditions: dict[str, str]) -> dict[str, bytes]:
    """Return the files by name. Each row states the conditions of its preset."""
    points = [
        _flatten(point | {"conditions": conditions[preset]})
        for preset, of_preset in by_preset(results["points"]).items()
        for point in of_preset
    ]
    figures = [
        _flatten(
            {"scope": scope} | row | {"left_out": json.dumps(row["left_out"]), "conditions": conditions[row["preset"]]}
        )
        for key, scope in (("summary", "average"), ("classes", "class"), ("clips", "clip"))
        for row in results[key]
    ]
    first: dict[tuple[Any, ...], Point] = {}  # JVET's template has one row for each sequence and QP, and no repeats
    for point in points:
        first.setdefault(tuple(point[key] for key in ("bench_preset", "strategy", "clip", "qp")), point)
    jvet = [{column: first[key].get(column) for column in _JVET} for key in sorted(first)]
    return dict(zip(NAMES, map(_csv, (points, figures, jvet)), strict=True))


def _csv(rows: list[dict[str, Any]]) -> bytes:
    writer = csv.DictWriter(text := io.StringIO(), list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")


def _flatten(value: Any, name: str = "") -> dict[str, Any]:
    """Make columns such as psnr_y. Text that looks like a formula gets a leading apostrophe."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        cells = (_flatten(item, f"{name}_{key}" if name else str(key)) for key, item in items)
        return {column: cell for each in cells for column, cell in each.items()}
    return {name: f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value}


def read_points(path: Path) -> list[Point]:
    """Read a point from each row. An error names the line."""
    rows = _rows(path)
    decimal_mark = "," if any("," in row["psnr_y"] for row in rows.values()) else "."
    points: dict[tuple[Any, ...], Point] = {}
    for line, row in rows.items():
        try:
            point = _point(row, decimal_mark)
            identity = *(point[key].casefold() for key in ("strategy", "clip", "preset")), point["qp"], point["repeat"]
            if points.setdefault(identity, point) != point:
                raise ValueError(
                    "an earlier line has other figures for {strategy} on {clip} at QP {qp}".format(**point)
                )
        except ValueError as error:
            raise MinivvcError(f"{path}, line {line}: {error}") from None
    return list(points.values())


def _rows(path: Path) -> dict[int, dict[str, str]]:
    """Return the cells by line and column. Comments, empty rows and Excel's "sep=" line are passed over."""
    lines = ["\n" if re.match(r'\s*"?(#|sep=)|[\s,;|"]*$', line, re.IGNORECASE) else line for line in read_lines(path)]
    separator = max(",;\t|", key=next(filter(str.strip, lines), "").count)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    header: list[str] = []
    rows = {}
    try:
        for cells in ([cell.strip() for cell in cells] for cells in reader if cells):
            if not header:
                header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
                if missing := [column for column in REQUIRED if header.count(column) != 1]:
                    raise csv.Error(f"the header must name each of these columns once: {', '.join(missing)}")
            elif any(cells[len(header) :]):
                raise csv.Error(f"there are {len(cells)} cells for {len(header)} columns; is a decimal comma unquoted?")
            else:
                rows[reader.line_num] = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise MinivvcError(f"{path}, line {reader.line_num}: {error}") from None
    if not rows:
        raise MinivvcError(f"{path} holds no points; it needs a header with {', '.join(REQUIRED)}, and rows below")
    return rows


def _point(row: dict[str, str], decimal_mark: str) -> Point:
    if empty := [column for column in REQUIRED if not row[column]]:
        raise ValueError(f"{empty[0]} is empty")

    def text(column: str) -> str:
        cell = row.get(column, "")
        return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell

    def number(column: str, is_whole: bool = False) -> float:
        value = _number(row[column], decimal_mark)
        if not math.isfinite(value) or (value % 1 if is_whole else value <= 0):
            kind = "a whole number" if is_whole else f"a positive number such as 1234{decimal_mark}5"
            raise ValueError(f"{column} must be {kind}, not {row[column]!r}")
        return int(value) if is_whole else value

    return {
        **{column: text(column) for column in ("clip", "class", "strategy")},
        "preset": text("bench_preset") or text("preset"),
        "qp": number("qp", is_whole=True),
        "repeat": number("repeat", is_whole=True) if row.get("repeat") else 0,
        "kbps": number("kbps"),
        "psnr": plane_scores(number(f"psnr_{plane}") for plane in PLANES),
        **({"cpu_seconds": number("cpu_seconds")} if row.get("cpu_seconds") else {}),
    }


def _number(text: str, decimal_mark: str) -> float:
    """Read a number with either decimal mark, and with thousands set apart. Return NaN if it is none, or is unclear."""
    text = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", text)
    if both := re.fullmatch(r"\d{1,3}(?:([.,])\d{3})+(?!\1)[.,]\d+", text):
        text = text.replace(both[1], "")
    elif decimal_mark not in text and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        return math.nan  # 1,234 among decimal points could be either of two numbers
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
