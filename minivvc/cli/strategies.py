"""`minivvc strategies`."""

import math
from typing import Any

import click

from minivvc.cli.terminal import say
from minivvc.run.outputs import to_json
from minivvc.strategy.finding.catalogue import Listing, catalogue
from minivvc.strategy.options import REQUIRED


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON, with the type of each option.")
def strategies(as_json: bool) -> None:
    """List the installed MMVD strategies.

    A strategy decides which MMVD candidates the encoder tries. Other commands take its name with -s.

    \b
    Example:
      minivvc strategies --json
    """
    listings = catalogue()
    if as_json:
        click.echo(to_json({"strategies": [_as_json(listing) for listing in listings]}), nl=False)
        return
    width = max(len(listing.name) for listing in listings)
    for listing in listings:
        text = f"BROKEN: {listing.broken}" if listing.broken else listing.description
        say(f"{listing.name:{width}}  {text}  [{listing.package}]")
        if listing.options:
            settings = (f"{name}={'?' if default is REQUIRED else default}" for name, _, default in listing.options)
            say(f"{'':{width}}  options: {', '.join(settings)}")


def _as_json(listing: Listing) -> dict[str, Any]:
    def plain(value: object) -> object:
        is_simple = isinstance(value, bool | int | str | None) or (isinstance(value, float) and math.isfinite(value))
        return None if value is REQUIRED else value if is_simple else str(value)

    options = [
        {"name": option.name, "type": option.kind_name, "default": plain(option.default)} for option in listing.options
    ]
    return listing._asdict() | {"options": options}
