"""Checks on the arguments of the public functions. Each returns the value in its usual form, or says what is wrong."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from minivvc.common.errors import UsageError, whole_number
from minivvc.standard.integers import Array, Plane
from minivvc.standard.levels import LEVELS
from minivvc.standard.motion import MAX_REFERENCES, UNUSED, VECTOR_LIMIT, Motion, Vector
from minivvc.standard.sequence import MAX_QP

TRANSFORM_SIDES = (4, 8, 16, 32, 64)
LONGEST_SIDE = LEVELS[-1].longest_side
_SCALARS = (int, float, str, np.number)


def one_of(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    if not isinstance(value, _SCALARS) or value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(map(str, choices))}, not {_described(value)}")
    return choices[choices.index(value)]


def bit_depth(value: int) -> int:
    return int(one_of("bit_depth", value, (8, 10)))


def qp(value: int) -> int:
    return whole_number("qp", value, 0, MAX_QP)


def integers(name: str, values: ArrayLike, dimensions: int) -> Plane:
    """Accept any array or nested list of whole numbers, even if they are stored as floats."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise UsageError(f"the rows of {name} must all have the same length") from None
    if array.dtype.kind not in "biuf" or array.ndim != dimensions:
        raise UsageError(f"{name} must be a {dimensions}-D array of numbers, not {_described(values)}")
    if array.dtype.kind in "iu":
        return array
    if not (np.isfinite(array) & (array == np.rint(array))).all():
        raise UsageError(f"{name} must hold whole numbers; round them first")
    return array.astype(np.int64)


def matrix(name: str, values: ArrayLike) -> Array:
    return integers(name, values, 2).astype(np.int64, copy=False)


def transform_block(name: str, values: ArrayLike, low: int = -32768, high: int = 32767, why: str = "") -> Array:
    array = matrix(name, values)
    for side in array.shape:
        one_of(f"each side of {name}", side, TRANSFORM_SIDES)
    _check_range(name, array, low, high, why)
    return array


def residual(values: ArrayLike, depth: int) -> Array:
    peak = (1 << depth) - 1
    return transform_block("the residual", values, -peak, peak, f"with bit_depth={depth} ")


def plane(values: ArrayLike, depth: int) -> Plane:
    array = integers("the plane", values, 2)
    if not array.size:
        raise UsageError(f"the plane is empty: its shape is {array.shape}")
    if array.dtype != np.uint8:
        _check_range("the plane", array, 0, (1 << depth) - 1, f"with bit_depth={depth} ")
    return array


def _check_range(name: str, array: Plane, low: int, high: int, why: str) -> None:
    if array.min() < low or array.max() > high:
        found = f"the values of {name} are from {array.min()} to {array.max()}"
        raise UsageError(f"{found}, but {why}they must be from {low} to {high}")


def parts(name: str, values: Any, count: int, form: str) -> Any:
    """Accept a tuple, a list or an array with so many items."""
    is_sequence = isinstance(values, (tuple, list)) or (isinstance(values, np.ndarray) and values.ndim == 1)
    if not is_sequence or len(values) != count:
        raise UsageError(f"{name} must be {form}, not {_described(values)}")
    return values


def block(values: Any) -> tuple[int, int, int, int]:
    x, y, width, height = parts("the block", values, 4, "(x, y, width, height)")
    return (
        whole_number("the block's x", x, -(1 << 30), 1 << 30),
        whole_number("the block's y", y, -(1 << 30), 1 << 30),
        whole_number("the block's width", width, 1, LONGEST_SIDE),
        whole_number("the block's height", height, 1, LONGEST_SIDE),
    )


def vector(values: Any) -> tuple[int, int]:
    """Accept (x, y), or a `Vector`, whose reference index does not matter here."""
    x, y = values[1:] if isinstance(values, Vector) else parts("the vector", values, 2, "(x, y)")
    return (
        whole_number("the vector's x, in 1/16 samples,", x, -VECTOR_LIMIT, VECTOR_LIMIT - 1),
        whole_number("the vector's y, in 1/16 samples,", y, -VECTOR_LIMIT, VECTOR_LIMIT - 1),
    )


def motion(name: str, value: object) -> Motion:
    if not (isinstance(value, Motion) and isinstance(value.l0, Vector) and isinstance(value.l1, Vector)):
        raise UsageError(f"{name} must be a Motion, such as Motion(Vector(ref=0, x=16, y=0)), not {_described(value)}")
    l0, l1 = (
        UNUSED if each.ref == -1 else Vector(whole_number("ref", each.ref, 0, MAX_REFERENCES - 1), *vector(each))
        for each in (value.l0, value.l1)
    )
    if l0 == l1 == UNUSED:
        raise UsageError(f"{name} must use at least one of the two lists")
    return Motion(l0, l1, whole_number("bcw", value.bcw, 0, 4))


def frames(values: Iterable[Any]) -> list[Any]:
    """Accept (y, u, v) tuples of `uint8` planes in 4:2:0, all of the same even size."""
    found = list(values) if isinstance(values, Iterable) else []
    if not found:
        raise UsageError("there are no frames: give a list of (y, u, v) tuples")
    for number, frame in enumerate(found):
        is_triple = isinstance(frame, tuple | list) and len(frame) == 3
        if not (is_triple and all(isinstance(p, np.ndarray) and p.dtype == np.uint8 and p.ndim == 2 for p in frame)):
            raise UsageError(f"frame {number} must be a (y, u, v) tuple of 2-D uint8 arrays")
        height, width = found[0][0].shape
        if width % 2 or height % 2:
            raise UsageError(f"the width and the height must be even, not {width}x{height}")
        wanted = [(height, width), (height // 2, width // 2), (height // 2, width // 2)]
        if (shapes := [each.shape for each in frame]) != wanted:
            raise UsageError(f"the planes of frame {number} must have the shapes {wanted}, not {shapes}")
    return found


def _described(value: object) -> str:
    """Name a wrong value in a few words, on one line."""
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with the shape {value.shape}"
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"this {type(value).__name__}"
