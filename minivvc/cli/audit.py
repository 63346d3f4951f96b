"""`minivvc audit`."""

from typing import Any

import click

from minivvc.cli.terminal import progress_bar, show
from minivvc.encoder.options import Options
from minivvc.run import flags
from minivvc.run.outputs import is_standard_output
from minivvc.study import library


@click.command()
@click.argument("clips", metavar="[CLIP]...", nargs=-1)
@click.option(
    *flags.STRATEGY_NAMES,
    "strategies",
    multiple=True,
    default=library.AUDITED,
    show_default=True,
    metavar="S",
    help=f"A strategy: {flags.STRATEGY_FORM}. Repeat for more, or sweep an option with option=1,2,3.",
)
@click.option(
    "--qp",
    multiple=True,
    type=int,
    default=[Options.qp],
    show_default=True,
    help="The quantisation parameter: higher is coarser. Repeat for more.",
)
@click.option("--preset", type=flags.PRESET, default=Options.preset, show_default=True, help="How hard to search.")
@click.option("--json", metavar="A.json", help="Also write the figures.")
@click.option("--plot", metavar="P.png", help="Draw RD gain kept against time, as PNG, PDF or SVG.")
@click.option(
    "--dataset", metavar="D.npz", help="Write each block's context, with its coarse and RD costs, to learn from."
)
@click.option("--features", metavar="FILE.py:FUNCTION", help="Add your own features of each block to the data set.")
@flags.coding
@flags.reading()
def audit(clips: tuple[str, ...], **given: Any) -> None:
    """Compare strategies on the same blocks, in seconds.

    Shows how much of the full search's gain in real RD cost each keeps, how many RD checks it causes, and its share of
    that search's time and evaluations. Without a CLIP, on the bundled samples: their first 17 frames, unless --frames
    is given.

    \b
    Example:
      minivvc audit -s fast123 -s newton,optimism=1,1.5,2 --plot audit.png
    """
    with progress_bar("frames") as progress:
        result = library.audit(clips or None, progress=progress, **given)
    if not any(is_standard_output(given[name]) for name in ("json", "plot", "dataset")):
        from minivvc.study.audit.tables import notes, tables

        show([*tables(result), *notes(result)])
