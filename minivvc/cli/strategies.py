"""`minivvc strategies`."""

import inspect
import math
from importlib.metadata import EntryPoint
from typing import Any, NamedTuple

import click

from minivvc import __version__
from minivvc.cli.terminal import say
from minivvc.common.errors import MinivvcError
from minivvc.run.outputs import to_json
from minivvc.strategy.failures import describe
from minivvc.strategy.finding.loader import OFF, clash, installed, load_entry_point, package_of, settable_options
from minivvc.strategy.options import REQUIRED, Option


class Listing(NamedTuple):
    name: str
    package: str
    description: str
    options: list[Option]
    broken: str | None = None  # why it cannot be used


def catalogue() -> list[Listing]:
    """Describe every installed strategy. One that is broken is listed with the reason, and harms no other."""
    listings = [Listing(OFF, f"minivvc {__version__}", "Switch MMVD off in the stream: the anchor.", [])]
    for name, entries in installed().items():
        listings += [_listing(entry, clash(name, entries)) for entry in entries]
    return listings


def _listing(entry: EntryPoint, broken: str | None) -> Listing:
    try:
        function = load_entry_point(entry)
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        return Listing(entry.name, package_of(entry), summary, settable_options(function), broken)
    except (MinivvcError, TypeError, ValueError) as error:
        return Listing(entry.name, package_of(entry), "", [], describe(error.__cause__ or error))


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
