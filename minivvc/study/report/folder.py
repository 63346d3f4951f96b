"""All that is made from results.json: the CSV files, the LaTeX table, the plots and the HTML report."""

import csv
import io
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from minivvc.common.errors import MinivvcError
from minivvc.run.outputs import FORMAT, save
from minivvc.study.report import latex, page, plots
from minivvc.study.report.summary import grouped, summarise
from minivvc.study.report.tables import (
    LEGEND,
    Results,
    caveats,
    describe_failure,
    headline_tables,
    paper_tables,
    tables,
)
from minivvc.study.report.verdicts import all_differences, verdicts

CAPTIONS = {"tradeoff": "BD-rate against time", "curves": "Rate-distortion curves", "steps": "Steps tried and chosen"}


def read_results(folder: Path) -> Results:
    """Return the saved points, with every figure worked out from them again."""
    path = folder / "results.json" if folder.is_dir() else folder
    try:
        results = json.loads(path.read_bytes())
        if results["format"] != FORMAT:
            raise MinivvcError(f"{path} has format {results['format']!r}, and this minivvc reads format {FORMAT}")
        return {"failures": [], "environment": {}, **results, **summarise(results["points"])}
    except OSError as error:
        raise MinivvcError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise MinivvcError(f"{path} is not the results of a bench, or is damaged: {error!r}") from None


def write_report(results: Results, folder: Path) -> None:
    save(folder / "points.csv", _csv(results["points"]))
    scopes = [{"scope": "average"} | row for row in results["summary"]]
    scopes += [
        {"scope": scope} | row for key, scope in (("classes", "class"), ("clips", "clip")) for row in results[key]
    ]
    save(folder / "summary.csv", _csv([row | {"left_out": json.dumps(row["left_out"])} for row in scopes]))
    presets = grouped(results["summary"], "preset")
    save(folder / "summary.tex", latex.document([each for preset in presets for each in paper_tables(results, preset)]))

    body = ["<h1>MMVD strategies: BD-rate against time</h1>", page.aside(_conditions(results))]
    body.append(page.listing("Failed", [describe_failure(point) for point in results["failures"]]))
    for preset in presets:
        images, headline = _write_plots(results, preset, folder), headline_tables(results, preset)
        body += [*map(page.table, [*headline, *verdicts(results, preset)]), page.aside(LEGEND), images["tradeoff"]]
        body += map(page.table, tables(results, preset)[len(headline) :])
        body.append(page.folded("Every pair of strategies", [*map(page.table, all_differences(results, preset))]))
        body += [images["steps"], images["curves"]]
    body.append(page.listing("Notes", caveats(results)))
    frame = files(__package__).joinpath("report.html").read_text("utf-8")
    save(folder / "report.html", frame.replace("<!--body-->", "\n".join(body)).encode(errors="backslashreplace"))


def _write_plots(results: Results, preset: str, folder: Path) -> dict[str, str]:
    """Write the plots, and return an <img> for each."""
    images = {}
    with plots.plot_style():
        for name, figure in plots.figures(results, preset).items():
            rendered = {kind: plots.render(figure, kind) for kind in ("pdf", "png", "svg")}
            for kind, data in rendered.items():
                save(folder / f"{name}-{re.sub('[^a-z0-9]', '_', preset)}.{kind}", data)
            images[name] = page.image(CAPTIONS[name], rendered["svg"], "svg+xml")
    return images


def _conditions(results: Results) -> str:
    points, machine = results["points"], results["environment"]
    versions = ", ".join(f"{name} {number}" for name, number in machine.get("versions", {}).items())
    return (
        f"Clips: {', '.join(grouped(points, 'clip'))}. QP {', '.join(map(str, grouped(points, 'qp')))}. "
        f"Repeats: {len(grouped(points, 'repeat'))}. CPU: {machine.get('cpu', 'unknown')}. {versions}"
    )


def _csv(rows: list[dict[str, Any]]) -> bytes:
    flat = [dict(_flatten(row)) for row in rows]
    writer = csv.DictWriter(text := io.StringIO(), list({name: None for row in flat for name in row}))
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue().encode(errors="backslashreplace")


def _flatten(value: Any, name: str = "") -> list[tuple[str, Any]]:
    """Make columns such as psnr_y. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [cell for key, item in items for cell in _flatten(item, f"{name}_{key}" if name else str(key))]
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return [(name, f"'{value}")]
    return [(name, value)]
