"""CSV files: those that a report writes, and anyone's points, as any spreadsheet may have exported them."""

import csv
import io
import json
import math
import re
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

from minivvc.common.errors import MinivvcError
from minivvc.common.frame import plane_scores
from minivvc.common.text import read_lines
from minivvc.study.clips import plain_name
from minivvc.study.report.results import Point, Results, grouped, listed
from minivvc.video.notices import notice

NAMES = ("points.csv", "summary.csv", "jvet.csv")
REQUIRED = ("strategy", "clip", "qp", "kbps", "psnr_y")
_JVET = ("strategy", "class", "clip", *REQUIRED[2:], "psnr_u", "psnr_v", "cpu_seconds", "bench_preset", "conditions")
MOST_TITLE_LINES = 1000
LARGEST = 1e12  # no real figure comes near this, or its inverse
_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")  # text that a spreadsheet would run


def of_report(results: Results, conditions: dict[str, str]) -> dict[str, bytes]:
    """Return the files by name. Each row states the conditions of its preset."""
    points = [_flatten(point | {"conditions": conditions[point["bench_preset"]]}) for point in results["points"]]
    figures = []
    for key, scope in (("summary", "average"), ("classes", "class"), ("clips", "clip")):
        for row in results[key]:
            texts = {"left_out": json.dumps(row["left_out"]), "conditions": conditions[row["preset"]]}
            figures.append(_flatten({"scope": scope} | row | texts))
    jvet = []  # JVET's template has one row for each sequence and QP
    for _, repeats in sorted(grouped(points, "bench_preset", "strategy", "clip", "qp").items()):
        times = [point["cpu_seconds"] for point in repeats if "cpu_seconds" in point]
        row = repeats[0] | {"cpu_seconds": fmean(times) if times else None}
        jvet.append({column: row.get(column) for column in _JVET})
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
    classes = defaultdict(set)  # by clip; a spreadsheet may state a class only once
    for row in filter(lambda row: row.get("class"), rows.values()):
        classes[row["clip"].casefold()].add(row["class"])
    for line, row in rows.items():
        try:
            if not row.get("class") and len(known := classes[row["clip"].casefold()]) > 1:
                raise ValueError(f"class is empty, and {row['clip']} is in {listed(sorted(known))}")
            row["class"] = row.get("class") or min(classes[row["clip"].casefold()], default="")
            point = _point(row, decimal_mark)
            names = (point[key].casefold() for key in ("strategy", "class", "clip", "preset"))
            if (earlier := points.setdefault((*names, point["qp"], point["repeat"]), point)) != point:
                raise ValueError("an earlier line has other figures for the same test, clip and QP")
            if earlier is not point:
                notice(f"{path}, line {line}: this repeats an earlier line, and counts once")
        except ValueError as error:
            raise MinivvcError(f"{path}, line {line}: {error}") from None
    return list(points.values())


def _rows(path: Path) -> dict[int, dict[str, str]]:
    """Return the cells by line and column. Comments, empty rows and whatever is above the header are passed over."""
    lines = ["\n" if re.match(r'\s*"?#|[\s,;|"]*$', line) else line for line in read_lines(path)]
    named = [len({*map(_column, re.split(r"[,;\t|]", line))} & {*REQUIRED}) for line in lines[:MOST_TITLE_LINES]]
    start = named.index(max(named)) if any(named) else len(lines)
    separator = max(",;\t|", key="".join(lines[start : start + 1]).count)
    reader = csv.reader(["\n"] * start + lines[start:], delimiter=separator, skipinitialspace=True)
    header: list[str] = []
    rows = {}
    try:
        for cells in ([plain_name(cell.strip()) for cell in cells] for cells in reader if cells):
            if not header or header == [*map(_column, cells)]:
                header = [*map(_column, cells)]
                if wrong := [column for column in _JVET if header.count(column) not in (1, int(column in REQUIRED))]:
                    raise csv.Error(f"the header must name each of these columns once: {', '.join(wrong)}")
            elif any(cells[len(header) :]):
                raise csv.Error(f"there are {len(cells)} cells for {len(header)} columns; is a decimal comma unquoted?")
            else:
                rows[reader.line_num] = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise MinivvcError(f"{path}, line {reader.line_num}: {error}") from None
    if not rows:
        raise MinivvcError(f"{path} holds no points; it needs a header with {', '.join(REQUIRED)}, and rows below")
    return rows


def _column(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().strip('"').lower())


def _point(row: dict[str, str], decimal_mark: str) -> Point:
    if empty := [column for column in REQUIRED if not row[column]]:
        raise ValueError(f"{empty[0]} is empty")

    def text(column: str) -> str:
        cell = row.get(column, "")
        return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell

    def number(column: str, is_positive: bool = True) -> float:
        value = _number(row[column], decimal_mark)
        if not abs(value) < LARGEST or (is_positive and value < 1 / LARGEST):
            kind = f"a positive number such as 1234{decimal_mark}5" if is_positive else "a number"
            raise ValueError(f"{column} must be {kind}, not {row[column]!r}")
        return value if is_positive or value % 1 else int(value)

    planes = {plane: number(f"psnr_{plane}") for plane in "yuv" if row.get(f"psnr_{plane}")}
    point: Point = {column: text(column) for column in ("clip", "class", "strategy")}
    point["preset"] = point["bench_preset"] = text("bench_preset") or text("preset")
    point |= {key: number(key, is_positive=False) if row.get(key) else 0 for key in ("qp", "repeat")}
    point |= {key: number(key) for key in ("kbps", "cpu_seconds") if row.get(key)}
    return point | {"psnr": plane_scores(planes.values()) if len(planes) == 3 else planes, "source": 0}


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
