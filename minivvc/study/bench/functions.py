"""Strategies that are live functions, from a script or a notebook, packed for another process."""

import io
import pickle
from typing import Any

import cloudpickle

from minivvc.common.errors import UsageError
from minivvc.jit.plugins.deferred import Compilable
from minivvc.jit.plugins.marks import classes
from minivvc.strategy.failures import describe
from minivvc.strategy.running import Search


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """What a worker cannot import goes by value. cloudpickle knows that of functions, but not of our decorators."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Compilable) and (value.__module__ == "__main__" or "<locals>" in value.__qualname__):
            return value.decorator(), (value.py_func,)
        return super().reducer_override(value)


def pack(function: Search, label: str) -> bytes:
    taught = [cls for cls in classes if cls.__module__ == "__main__"]
    try:
        _Pickler(packed := io.BytesIO()).dump((function, taught))
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise UsageError(f"strategy {label} cannot be sent to a worker ({describe(error)}); use jobs=1") from None
    return packed.getvalue()


def unpack(packed: bytes) -> Search:
    parts: tuple[Search, list[type]] = pickle.loads(packed)
    function, taught = parts
    classes.extend(cls for cls in taught if cls not in classes)
    return function
