"""`minivvc audit`."""

from typing import Any

import click

from minivvc.cli import options
from minivvc.cli.terminal import progress_bar, say, show_table
from minivvc.files import AnyPath, is_standard_output, outputs, to_json
from minivvc.strategy.loader import load

DEFAULT_STRATEGIES = ("fast123", "proposed")


@click.command()
@click.argument("source", metavar="CLIP")
@click.option(
    *options.STRATEGY_NAMES,
    "names",
    multiple=True,
    default=DEFAULT_STRATEGIES,
    show_default=True,
    metavar="S",
    help=f"{options.STRATEGY_FORM}; repeat for more.",
)
@click.option("--json", "json_path", metavar="A.json", help="Also write the figures.")
@options.one_rate
@options.coding
@options.reading()
def audit(source: str, names: tuple[str, ...], json_path: str | None, **given: Any) -> None:
    """Compare strategies on the same blocks, free of noise."""
    from minivvc.video.clip import files_of, open_clip

    coding, reading = options.split(given)
    strategies = [load(name) for name in dict.fromkeys(names)]
    coding = coding.fit_for(strategies)
    inputs: list[AnyPath] = [*files_of(source), *(strategy.source for strategy in strategies if strategy.source)]
    with outputs(json_path, inputs=inputs) as (file,), open_clip(source, reading, coding.bit_depth) as clip:
        from minivvc.study.audit import audit as run_audit

        with progress_bar("frames") as progress:
            result = run_audit(clip, strategies, coding, progress)
        if file:
            file.write(to_json(result))
    if not is_standard_output(json_path):
        _show(result)


def _show(result: dict[str, Any]) -> None:
    def cells(*values: float | None) -> list[str]:
        return ["n/a" if value is None else f"{value:.1f}" for value in values]

    rows = result["strategies"]
    show_table(
        f"{result['blocks']:,} blocks in {result['frames']} frames; full improves {result['blocks_with_gain']:,}",
        ["strategy", "search ratio %", "gain kept %", "found best %"],
        [[row["strategy"], *cells(row["search_ratio"], row["gain_kept"], row["found_best"])] for row in rows],
    )
    if not result["gain"]:
        say("n/a: MMVD gains nothing here, so there is no gain to keep or lose.")
        return
    for key, title in (("size", "block size"), ("step", "the best candidate's step")):
        available = result[f"gain_by_{key}"]
        show_table(
            f"Gain lost by {title}, in percent of the full search's whole gain",
            ["strategy", *available],
            [["(at stake)", *cells(*available.values())]]
            + [[row["strategy"], *cells(*row[f"lost_by_{key}"].values())] for row in rows],
        )
