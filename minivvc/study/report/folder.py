"""The files of a report: results.json, and the CSV files, LaTeX table, plots and page that are made from it."""

import json
import logging
import re
from contextlib import suppress
from functools import partial
from importlib.resources import files
from itertools import count
from pathlib import Path

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.run.outputs import save, to_json
from minivvc.study.report import latex, page, plots, spreadsheets
from minivvc.study.report.notes import conditions
from minivvc.study.report.sources import RESULTS
from minivvc.study.report.summary import by_preset
from minivvc.study.report.tables import Results, paper_table

CAPTIONS = {"tradeoff": "BD-rate against time", "curves": "Rate-distortion curves", "steps": "Steps tried and chosen"}


def check_spared(sources: list[Path], folder: Path) -> None:
    written = {(folder / name).resolve() for name in (RESULTS, *spreadsheets.NAMES)}
    if lost := [source for source in sources if source.resolve() in written]:
        raise UsageError(f"{lost[0]} is a source, and would be overwritten; choose another folder for the report")


def save_results(results: Results, folder: Path) -> None:
    """Write results.json. If an earlier one has measurements that these lack, it is kept under another name."""
    path = folder / RESULTS
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MinivvcError(f"cannot write {folder}: {error.strerror}") from None
    with suppress(OSError, ValueError, KeyError, TypeError):  # there is no earlier one, or it is damaged
        if not _measured(json.loads(path.read_bytes())) <= _measured(results):
            kept = next(name for n in count(1) if not (name := folder / f"results-{n}.json").exists())
            save(kept, path.read_bytes())
            logging.getLogger("minivvc").warning(
                f"{folder} held the results of other clips, tests or options, and its report is now of the new ones "
                f"alone; the earlier results are kept as {kept}, which `minivvc report` can join with others"
            )
    save(path, to_json(results))


def _measured(results: Results) -> set[str]:
    """List what was measured, but not what came of it."""
    keys = ("clip", "strategy", "preset", "qp", "repeat", "options", "frames", "width", "height")
    return {json.dumps([point.get(key) for key in keys]) for point in results["points"]}


def write_report(results: Results, folder: Path) -> None:
    stated = {preset: conditions(results, preset) for preset in by_preset(results["points"])}
    for name, data in spreadsheets.of_report(results, stated).items():
        save(folder / name, data)
    save(folder / "summary.tex", latex.document([paper_table(results, *each) for each in stated.items()]))
    frame = files(__package__).joinpath("report.html").read_text("utf-8")
    body = page.body(results, partial(_write_plots, results, folder))
    save(folder / "report.html", frame.replace("<!--body-->", body).encode(errors="backslashreplace"))


def _write_plots(results: Results, folder: Path, preset: str) -> dict[str, str]:
    """Write the plots, and return an <img> for each."""
    images = {}
    with plots.plot_style():
        for name, figure in plots.figures(results, preset).items():
            stem = re.sub("[^a-z0-9-]", "_", f"{name}-{preset}".removesuffix("-"))
            rendered = {kind: plots.render(figure, kind) for kind in ("png", "pdf", "svg")}
            for kind, data in rendered.items():
                save(folder / f"{stem}.{kind}", data)
            images[name] = page.image(CAPTIONS[name], rendered["svg"], "svg+xml")
    return images
