"""`minivvc bench`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from minivvc.cli import options
from minivvc.cli.report import show_results
from minivvc.cli.terminal import progress_bar, tell
from minivvc.encoder.options import Options
from minivvc.errors import MinivvcError, StrategyError
from minivvc.files import save, to_json
from minivvc.samples import bundled_samples
from minivvc.strategy.loader import load
from minivvc.study.entrants import ABLATION, pin_clips, pin_strategies

DEFAULT_STRATEGIES = ("full", "fast123", "proposed")


@click.command()
@click.argument("clips", metavar="[CLIP]...", nargs=-1, type=Path)
@click.option(
    "-o", "--output", "folder", required=True, type=Path, metavar="DIR", help="For the results; the same one resumes."
)
@click.option(
    *options.STRATEGY_NAMES,
    "names",
    multiple=True,
    metavar="S",
    help=f"{options.STRATEGY_FORM}; repeat for more.  [default: {', '.join(DEFAULT_STRATEGIES)}]",
)
@click.option(
    "--preset",
    "presets",
    multiple=True,
    type=options.PRESET,
    default=[Options.preset],
    show_default=True,
    help="Repeat for more.",
)
@click.option(
    "--qp", "qps", multiple=True, type=int, default=(22, 27, 32, 37), show_default=True, help="Repeat for more."
)
@click.option(
    "--repeats", type=click.IntRange(1, 1000), default=1, show_default=True, help="Independent samples, for intervals."
)
@click.option("--ablation", is_flag=True, help="Add proposed with its optimisations switched on one by one.")
@click.option(
    "--control", metavar="S", help="Add S twice, once with lambda nudged, to see what no difference looks like."
)
@click.option("-j", "--jobs", type=click.IntRange(1), default=1, show_default=True, help="Local processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option("--fresh", is_flag=True, help="Measure and compile every strategy again, whatever is saved.")
@options.coding
@options.reading()
def bench(
    clips: tuple[Path, ...],
    folder: Path,
    names: tuple[str, ...],
    presets: tuple[str, ...],
    qps: tuple[int, ...],
    repeats: int,
    ablation: bool,
    control: str | None,
    jobs: int,
    scheduler: str | None,
    fresh: bool,
    **given: Any,
) -> None:
    """Measure BD-rate against time, with MMVD off as the anchor. Without a CLIP, on the bundled samples."""
    coding, reading = options.split(given)
    checked_qps = [replace(coding, qp=qp).qp for qp in dict.fromkeys(qps)]
    wanted = [*names, *ABLATION * ablation]
    entrants = pin_strategies(wanted if wanted or control else DEFAULT_STRATEGIES, control)
    coding = coding.fit_for(load(entrant.spec) for entrant in entrants)
    clip_files = pin_clips(clips or bundled_samples())

    from minivvc.study.bench import Bench
    from minivvc.study.report import write_report
    from minivvc.study.tables import describe_failure

    plan = Bench(
        folder,
        clip_files,
        entrants,
        list(dict.fromkeys(presets)),
        checked_qps,
        repeats,
        coding,
        reading,
        jobs,
        scheduler,
        fresh,
    )
    try:
        with progress_bar("encodes") as progress:
            results = plan.run(progress)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("finished jobs are saved, and the same command resumes") from None
    if results["reused"]:
        tell(f"note: reused {results['reused']} saved results")
    save(folder / "results.json", to_json(results))
    write_report(results, folder)
    show_results(results, folder)
    if failures := results["failures"]:
        for point in failures:
            tell(f"failed: {describe_failure(point)}")
        message = f"{len(failures)} of {len(failures) + len(results['points'])} encodes failed; the others are saved"
        raise (StrategyError(message, failures[0]["details"]) if failures[0]["details"] else MinivvcError(message))
