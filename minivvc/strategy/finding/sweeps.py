"""Sweeps: NAME,option=1,1.5,2 stands for one strategy for each value."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from minivvc.common.errors import UsageError
from minivvc.strategy.finding.loader import OFF, name_of, split_file_form
from minivvc.strategy.running import Search


class StrategySet(NamedTuple):
    """Those who take part in an audit or a bench."""

    strategies: dict[str, str | Search]  # by label
    sweeps: list[list[str]]  # the labels along each curve


@dataclass(frozen=True)
class Sweep:
    curves: list[list[str | Search]]


Wanted = str | Search | Sweep


def sweep(strategy: str | Search, /, **options: Any) -> Sweep:
    """Make a strategy with several values for an option, to give to `audit` or `bench`.

    The plots join them into a curve.

    A list, a range or an array is swept, and any other value is fixed. If several options are swept, every combination
    is entered, and each curve runs along the last.

    >>> minivvc.audit(None, [minivvc.sweep(nearest, steps=[1, 2, 4]), "fast123"])
    """
    swept = {key: value for key, value in options.items() if isinstance(value, list | range | np.ndarray)}
    values = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in swept.items()}
    if not values or not all(values.values()):
        raise UsageError("a sweep needs an option with a list of values, as in sweep(mine, steps=[1, 2])")

    def variant(settings: tuple[Any, ...]) -> str | Search:
        chosen = options | dict(zip(values, settings, strict=True))
        if isinstance(strategy, str):
            return ",".join([strategy, *(f"{key}={value}" for key, value in chosen.items())])
        return partial(strategy, **chosen)

    *others, along = values.values()
    return Sweep([[variant((*fixed, value)) for value in along] for fixed in product(*others)])


def strategy_set(wanted: Wanted | Iterable[Wanted]) -> StrategySet:
    """List each strategy once, with sweeps spelt out. A function that has another's name is given a number."""
    given = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
    chosen, namesakes = StrategySet({}, []), Counter([OFF, *(each for each in given if isinstance(each, str))])

    def enter(strategy: str | Search) -> str:
        if not (isinstance(strategy, str) or callable(strategy)):
            raise UsageError(f"a strategy is a name or a function, not {strategy!r}")
        label = next((label for label, known in chosen.strategies.items() if known == strategy), None)
        if label is None:
            label = strategy if isinstance(strategy, str) else name_of(strategy)
            if callable(strategy):
                namesakes[label] += 1
                label += f" #{namesakes[label]}" if namesakes[label] > 1 else ""
            chosen.strategies[label] = strategy
        return label

    for each in given:
        for curve in each.curves if isinstance(each, Sweep) else curves_of(each) if isinstance(each, str) else [[each]]:
            labels = [enter(strategy) for strategy in curve]
            if len(labels) > 1 and labels not in chosen.sweeps:
                chosen.sweeps.append(labels)
    return chosen


def curves_of(wanted: str) -> list[list[str]]:
    """List every combination of the values. Along a curve only the last swept option changes.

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
