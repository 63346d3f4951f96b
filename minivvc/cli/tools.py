"""`minivvc tools`."""

import click

from minivvc.cli.terminal import say
from minivvc.encoder.tools import TOOLS


@click.command()
def tools() -> None:
    """List the coding tools that --tool switches. All are on by default.

    \b
    Example:
      minivvc tools
      minivvc encode samples/plant.mp4 -o plant.266 --tool dmvr=off
    """
    width = max(map(len, TOOLS))
    for name, description in TOOLS.items():
        say(f"{name:{width}}  {description}")
