"""A strategy's options: its keyword-only parameters, set from text and converted by their annotations."""

import inspect
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from difflib import get_close_matches
from enum import Enum
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin

from minivvc.common.errors import UsageError

REQUIRED = inspect.Parameter.empty
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Option(NamedTuple):
    name: str
    kind: Any  # the annotation
    default: Any

    @property
    def kind_name(self) -> str:
        return self.kind.__name__ if isinstance(self.kind, type) else str(self.kind).replace("typing.", "")


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Return a signature, even if an annotation has a name that exists only for type checkers."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        with suppress(NameError):
            return inspect.signature(function)
        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def options_of(function: Callable[..., Any]) -> list[Option]:
    found = []
    for parameter in signature_of(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY:
            kind, default = parameter.annotation, parameter.default
            if isinstance(kind, str):  # postponed; resolved singly, as the block's type may not be importable
                with suppress(Exception):
                    kind = eval(kind, getattr(inspect.unwrap(function), "__globals__", {}))
            if kind is REQUIRED or isinstance(kind, str):
                kind = str if default is REQUIRED or default is None else type(default)
            found.append(Option(parameter.name, kind, default))
    return found


def parse_options(name: str, options: list[Option], settings: list[str]) -> dict[str, Any]:
    """Turn texts such as "steps=3" into arguments for the strategy called `name`."""
    known = {option.name: option for option in options}
    values: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if key and key not in known and not equals and values:
            swept = f"option {list(values)[-1]} of strategy {name}"
            raise UsageError(f"{swept} has several values; only audit and bench take a sweep, and only with -s")
        if key not in known:
            listing = f"its options are {', '.join(known)}" if known else "it takes none"
            raise UsageError(f"strategy {name} has no option {key!r}{suggestion(key, list(known))}; {listing}")
        if not equals or key in values:
            raise UsageError(f"option {key} of strategy {name} needs exactly one value, as in {key}=VALUE")
        try:
            values[key] = _convert(text, known[key].kind)
        except (ValueError, KeyError, TypeError):
            raise UsageError(f"option {key} of strategy {name} must be {known[key].kind_name}, not {text!r}") from None
    for option in known.values():
        if option.default is REQUIRED and option.name not in values:
            raise UsageError(f"strategy {name} needs a value for its option {option.name}")
    return values


def suggestion(wrong: str, names: list[str]) -> str:
    nearest = get_close_matches(wrong.lower(), names, n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def _convert(text: str, kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        for alternative in sorted(get_args(kind), key=lambda item: item is not NoneType):
            with suppress(ValueError, KeyError, TypeError):
                return _convert(text, alternative)
        raise ValueError(text)
    if get_origin(kind) is Literal:
        return {str(choice): choice for choice in get_args(kind)}[text]
    if kind is NoneType:
        return {"none": None}[text.lower()]
    if kind is bool:
        return _BOOLEANS[text.lower()]
    if isinstance(kind, type) and issubclass(kind, Enum):
        return {member.name.lower(): member for member in kind}[text.lower()]
    if get_origin(kind) or kind in (list, tuple, set, dict) or (kind is float and math.isnan(float(text))):
        raise ValueError(text)
    return kind(text)
