"""The files of a report: results.json, and the CSV files, LaTeX tables, plots and page that are made from it."""

import re
from functools import partial
from importlib.resources import files
from itertools import count
from pathlib import Path

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.run.outputs import save, to_json
from minivvc.study.report import latex, page, plots, spreadsheets
from minivvc.study.report.notes import conditions
from minivvc.study.report.results import Results, Row
from minivvc.study.report.tables import evaluations_table, paper_tables
from minivvc.video.notices import notice

RESULTS, JOBS, LATEX, PAGE = "results.json", "jobs", "summary.tex", "report.html"
KINDS = ("pdf", "png", "svg")


def check_spared(sources: list[Path], folder: Path) -> None:
    written = {(folder / name).resolve() for name in (RESULTS, *spreadsheets.NAMES)}
    if lost := [source for source in sources if source.resolve() in written]:
        raise UsageError(f"{lost[0]} is a source, and would be overwritten; choose another folder for the report")


def set_aside(folder: Path, *names: str) -> None:
    """Make the folder, and move any earlier results in it to a name with the next free number."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        taken = {path.stem for path in folder.iterdir()}
        number = next(n for n in count(1) if not {f"results-{n}", f"{JOBS}-{n}"} & taken)
        earlier = [folder / name for name in names if (folder / name).exists()]
        if kept := [str(path.rename(path.with_stem(f"{path.stem}-{number}"))) for path in earlier]:
            notice(f"the earlier results are kept as {' and '.join(kept)}")
    except OSError as error:
        raise MinivvcError(f"cannot write {folder}: {error.strerror}") from None


def save_results(results: Results, folder: Path) -> None:
    path, data = folder / RESULTS, to_json(results)
    if not (path.is_file() and path.read_bytes() == data):
        set_aside(folder, RESULTS)
        save(path, data)


def write_report(results: Results, folder: Path) -> None:
    stated = {answer["preset"]: conditions(results, answer["preset"]) for answer in results["answers"]}
    for name, data in spreadsheets.of_report(results, stated).items():
        save(folder / name, data)
    tables = [(table, stated[each["preset"]]) for each in results["answers"] for table in paper_tables(results, each)]
    shared = re.sub(r"; preset \w+", "", next(iter(stated.values()), ""), count=1)
    tables += [(table, shared) for table in evaluations_table(results)]
    save(folder / LATEX, latex.document([table._replace(title=f"{table.title}. {text}") for table, text in tables]))
    earlier = (folder / PAGE).read_text("utf-8", "replace") if (folder / PAGE).is_file() else ""
    for plot in re.findall(
        r'href="((?:tradeoff|ranking|curves|steps)[\w-]*\.\w+)"', earlier
    ):  # which may not be drawn again
        (folder / plot).unlink(missing_ok=True)
    body = page.body(results, partial(_write_plots, results, folder), [LATEX, *spreadsheets.NAMES, RESULTS])
    frame = files(__package__).joinpath(PAGE).read_text("utf-8")
    save(folder / PAGE, frame.replace("<!--body-->", body).encode(errors="backslashreplace"))


def _write_plots(results: Results, folder: Path, answer: Row) -> list[str]:
    """Write the plots, and return each as HTML."""
    images = []
    with plots.plot_style():
        for name, figure in plots.figures(results, answer):
            stem = re.sub(r"[^\w-]", "_", f"{name}-{answer['preset'][:50]}".removesuffix("-"))
            rendered = {f"{stem}.{kind}": plots.render(figure, kind) for kind in KINDS}
            for file, data in rendered.items():
                save(folder / file, data)
            images.append(page.figure(name, data, "svg+xml", [*rendered]))
    return images
