"""`minivvc inspect`."""

from typing import Any

import click

import minivvc
from minivvc.cli.terminal import progress_bar, say
from minivvc.run import flags
from minivvc.run.outputs import is_standard_output
from minivvc.viewer import DEFAULT_FRAMES


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", required=True, metavar="PAGE.html", help="The page to write.")
@flags.one_strategy
@flags.qp_or_bitrate
@flags.one_preset
@flags.coding
@flags.reading(DEFAULT_FRAMES)
@flags.hashes
def inspect(source: str, output: str, **given: Any) -> None:
    """Encode a few frames, and write a page that explains each block.

    The page is one file, and needs no network. INPUT is as for `minivvc encode`.

    \b
    Example:
      minivvc inspect samples/plant.mp4 -o plant.html -s newton
    """
    with progress_bar("frames") as progress:
        found = minivvc.inspect(source, output, progress=progress, **given)
    if not is_standard_output(output):
        qp = f"about QP {found.qp}" if given["bitrate"] else f"QP {found.qp}"
        frames = "1 frame" if len(found.pictures) == 1 else f"{len(found.pictures)} frames"
        say(f"{output}: a new encode of {frames} at {qp}; open it in a browser")
