"""A base as compiled code sees it.

Gathering a base's arrays in Python takes longer than evaluating a small candidate. So a compiled function
is given one opaque handle, and opens it itself for next to nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.border import BORDER, locate
from minivvc.standard.motion import BCW_WEIGHTS, Motion, Vector
from minivvc.standard.unit import Block
from minivvc.strategy.compiling import compiled_view

MARGIN = 8  # samples around a reference block


class Arrays(NamedTuple):
    """What the handles of one picture and block size share."""

    pictures: NDArray[np.int16]  # as in `References`
    slots: NDArray[np.int32]
    samples: NDArray[np.int32]  # the original's three planes, then the luma of each merge candidate
    offsets: NDArray[np.int32]  # [list 0's ref + 1, list 1's ref + 1, step, list], rightward


Handle = tuple[Arrays, Block, Motion, int]
FIRST_PREDICTION = 3


class View(NamedTuple):
    """The attributes of `MmvdSearch` and `Base` with these names. An unused list repeats the other's reference."""

    original: NDArray[np.int32]
    prediction: NDArray[np.int32]
    references: tuple[NDArray[np.int16], NDArray[np.int16]]
    vectors: tuple[Vector, Vector]
    weights: tuple[int, int]
    offsets: NDArray[np.int32]  # [step, list]: the x of the rightward candidate, and so the y of the downward one


def window(arrays: Arrays, block: Block, which: int, vector: Vector) -> NDArray[np.int16]:
    """The luma that a vector's whole samples point at, with MARGIN all round."""
    (x, y, size), (_, _, rows, columns) = block, arrays.pictures.shape
    left = locate(x + (vector.x >> 4), size, columns - 2 * BORDER) - MARGIN
    top = locate(y + (vector.y >> 4), size, rows - 2 * BORDER) - MARGIN
    span = size + 2 * MARGIN
    return arrays.pictures[arrays.slots[which, vector.ref], 0, top : top + span, left : left + span]


_window = compiled_view(window)


@compiled_view
def view_of(handle: Handle) -> View:
    """Open `base.handle`."""
    arrays, block, motion, index = handle
    l0, l1, bcw = motion
    weight = 0 if l1.ref < 0 else 8 if l0.ref < 0 else BCW_WEIGHTS[bcw]
    first = _window(arrays, block, 1 if l0.ref < 0 else 0, l1 if l0.ref < 0 else l0)
    second = _window(arrays, block, 0 if l1.ref < 0 else 1, l0 if l1.ref < 0 else l1)
    original, prediction = arrays.samples[0], arrays.samples[FIRST_PREDICTION + index]
    return View(
        original, prediction, (first, second), (l0, l1), (8 - weight, weight), arrays.offsets[l0.ref + 1, l1.ref + 1]
    )
