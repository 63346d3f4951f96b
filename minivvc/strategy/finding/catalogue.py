"""Describe every installed strategy. One that is broken is listed with the reason, and harms no other."""

import inspect
from importlib.metadata import EntryPoint
from typing import NamedTuple

from minivvc import __version__
from minivvc.common.errors import MinivvcError
from minivvc.strategy.failures import describe
from minivvc.strategy.finding.loader import OFF, clash, installed, load_entry_point, package_of, settable_options
from minivvc.strategy.options import Option


class Listing(NamedTuple):
    name: str
    package: str
    description: str
    options: list[Option]
    broken: str | None = None  # why it cannot be used


def catalogue() -> list[Listing]:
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
