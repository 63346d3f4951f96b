"""`minivvc inspect`."""

from pathlib import Path
from typing import Any

import click

from minivvc.cli.terminal import progress_bar, say
from minivvc.encoder.config import configure
from minivvc.encoder.options import Options
from minivvc.run import flags
from minivvc.run.host import as_a_guest
from minivvc.run.outputs import is_standard_output, outputs
from minivvc.strategy.finding.loader import load

DEFAULT_FRAMES = 9


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", required=True, metavar="PAGE.html", help="The page to write.")
@flags.one_strategy
@click.option("--qp", default=Options.qp, show_default=True, help=flags.QP_HELP)
@flags.one_preset
@flags.coding
@flags.reading(DEFAULT_FRAMES)
@flags.hashes
@as_a_guest()
def inspect(source: str, output: str, **given: Any) -> None:
    """Write a page that shows why each block was coded as it was.

    The page is one file, and needs no network. INPUT is as for `minivvc encode`.

    \b
    Example:
      minivvc inspect samples/plant.mp4 -o plant.html -s newton
    """
    from minivvc.run.sequence_file import resolve, with_defaults
    from minivvc.video.reading.clip import files_of, open_clip

    path, stated = resolve(source)
    coding, reading = flags.split(with_defaults(given, stated))
    strategy = load(coding.mmvd_strategy)
    coding = coding.fit_for([strategy])
    inputs = [source, *files_of(path), *filter(None, [strategy.source])]
    with outputs(output, inputs=inputs) as (file,), open_clip(path, reading, coding.bit_depth) as clip:
        config = configure(coding, strategy, clip.video)
        with progress_bar("frames") as progress:
            from minivvc.viewer.page import build_page
            from minivvc.viewer.recorder import record

            recording = record(clip, config, progress)
        assert file
        file.write(page := build_page(Path(source).name, recording))
    if not is_standard_output(output):
        say(f"{output}: {len(recording['pictures'])} pictures, {len(page) / 1e6:.1f} MB; open it in a browser")
