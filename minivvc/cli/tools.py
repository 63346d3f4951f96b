"""`minivvc tools`."""

import click

from minivvc.cli.terminal import say
from minivvc.encoder.tools import DESCRIPTIONS


@click.command()
def tools() -> None:
    """List the coding tools that --tool switches. All are on by default.

    \b
    Example:
      minivvc tools
      minivvc encode samples/plant.mp4 -o plant.266 --tool dmvr=off
    """
    width = max(map(len, DESCRIPTIONS))
    for name, description in DESCRIPTIONS.items():
        say(f"{name:{width}}  {description}")
