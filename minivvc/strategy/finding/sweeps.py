"""Sweeps: NAME,option=1,1.5,2 stands for one strategy for each value."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from minivvc.common.errors import UsageError, where_is
from minivvc.strategy.finding.loader import name_of, split_file_form
from minivvc.strategy.running import Search

MOST_TESTS = 200

Labelled = dict[str, str | Search]


class StrategySet(NamedTuple):
    """Those who take part in an audit or a bench."""

    strategies: Labelled
    sweeps: list[list[str]]  # the labels along each curve


@dataclass(frozen=True)
class Sweep:
    curves: list[Labelled]


Wanted = str | Search | Sweep


def sweep(strategy: str | Search, /, **options: Any) -> Sweep:
    """Make a strategy with several values for an option, to give to `audit` or `bench`.

    The plots join them into a curve.

    A list, a range or an array is swept, and any other value is fixed. If several options are swept, every combination
    is entered, and each curve runs along the last.

    >>> minivvc.audit(None, [minivvc.sweep(nearest, steps=[1, 2, 4]), "fast123"])
    """
    swept = {key: value for key, value in options.items() if isinstance(value, list | range | np.ndarray)}
    check_count(prod(map(len, swept.values())))
    values = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in swept.items()}
    if not values or not all(values.values()):
        raise UsageError("a sweep needs an option with a list of values, as in sweep(mine, steps=[1, 2])")

    def variant(settings: tuple[Any, ...]) -> tuple[str, str | Search]:
        chosen = options | dict(zip(values, settings, strict=True))
        if isinstance(strategy, str):
            label = ",".join([strategy, *(f"{key}={value}" for key, value in chosen.items())])
            return label, label
        shown = {key: str(value) if key in values else value for key, value in chosen.items()}
        return name_of(partial(strategy, **shown)), partial(strategy, **chosen)

    *others, along = values.values()
    return Sweep([dict(variant((*fixed, value)) for value in along) for fixed in product(*others)])


def check_count(tests: int) -> None:
    if tests > MOST_TESTS:
        raise UsageError(f"that makes {tests:,} tests, and the limit is {MOST_TESTS}")


def strategy_set(wanted: Wanted | Iterable[Wanted]) -> StrategySet:
    """List each strategy once, with sweeps spelt out. Two that differ may not have the same name."""
    chosen = StrategySet({}, [])
    for each in [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted:
        for curve in _curves(each):
            for label, strategy in curve.items():
                if (known := chosen.strategies.setdefault(label, strategy)) != strategy:
                    raise UsageError(
                        f"{_origin(known)} and {_origin(strategy)} are both called {label}; "
                        "rename one, or set its __name__"
                    )
            if len(curve) > 1 and list(curve) not in chosen.sweeps:
                chosen.sweeps.append(list(curve))
        check_count(len(chosen.strategies))
    return chosen


def _curves(wanted: Wanted) -> list[Labelled]:
    if isinstance(wanted, Sweep):
        return wanted.curves
    if isinstance(wanted, str):
        return [{name: name for name in curve} for curve in curves_of(wanted)]
    if not callable(wanted):
        raise UsageError(f"a strategy is a name or a function, not {wanted!r}")
    return [{name_of(wanted): wanted}]


def _origin(strategy: str | Search) -> str:
    if code := getattr(inspect.unwrap(getattr(strategy, "func", strategy)), "__code__", None):  # type: ignore[arg-type]
        return f"the function in {where_is(code.co_filename, code.co_firstlineno)}"
    return f"the strategy {strategy!r}"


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
            choices[-1].append(f"{key}={part.strip()}")
        else:
            choices.append([part])
    choices = [list(dict.fromkeys(values)) for values in choices]
    check_count(prod(map(len, choices)))
    along = max((place for place, values in enumerate(choices) if len(values) > 1), default=0)
    return [
        [",".join([*others[:along], value, *others[along:]]) for value in choices[along]]
        for others in product(*choices[:along], *choices[along + 1 :])
    ]
