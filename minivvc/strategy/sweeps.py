"""Sweeps: NAME,option=1,1.5,2 stands for one strategy for each value."""

from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from minivvc.errors import UsageError
from minivvc.strategy.loader import OFF, name_of, split_file_form
from minivvc.strategy.running import Search


class Field(NamedTuple):
    """Those who take part in an audit or a bench."""

    strategies: dict[str, str | Search]  # by label
    sweeps: list[list[str]]  # the labels along each curve


def field_of(wanted: str | Search | Iterable[str | Search]) -> Field:
    """Each strategy once, with sweeps spelt out. A function that has another's name is given a number."""
    given = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
    field, namesakes = Field({}, []), Counter([OFF, *(each for each in given if isinstance(each, str))])
    for each in given:
        if isinstance(each, str):
            for curve in curves_of(each):
                field.strategies.update(zip(curve, curve, strict=True))
                if len(curve) > 1 and curve not in field.sweeps:
                    field.sweeps.append(curve)
        elif not callable(each):
            raise UsageError(f"a strategy is a name or a function, not {each!r}")
        elif each not in field.strategies.values():
            namesakes[name := name_of(each)] += 1
            field.strategies[name if namesakes[name] == 1 else f"{name} #{namesakes[name]}"] = each
    return field


def curves_of(wanted: str) -> list[list[str]]:
    """Every combination of the values. Along a curve only the last swept option changes.

    >>> curves_of("s,a=1,2,b=x,y")
    [['s,a=1,b=x', 's,a=1,b=y'], ['s,a=2,b=x', 's,a=2,b=y']]
    """
    file_form = split_file_form(wanted)  # a file's name may have commas of its own
    settings = file_form[2] if file_form else "".join(wanted.partition(",")[1:])
    choices = [[wanted.removesuffix(settings)]]
    for part in settings.split(",")[1:]:
        key, equals, _ = choices[-1][0].partition("=")
        if len(choices) > 1 and equals and part.strip() and "=" not in part:
            choices[-1] = list(dict.fromkeys([*choices[-1], f"{key}={part.strip()}"]))
        else:
            choices.append([part])
    along = max((place for place, values in enumerate(choices) if len(values) > 1), default=0)
    return [
        [",".join([*others[:along], value, *others[along:]]) for value in choices[along]]
        for others in product(*choices[:along], *choices[along + 1 :])
    ]
