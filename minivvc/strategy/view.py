"""A base's arrays, gathered for a loop over samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.border import BORDER, locate
from minivvc.jit.plugins.deferred import compilable
from minivvc.standard.motion import Vector
from minivvc.standard.unit import Block

MARGIN = 8  # samples around a reference block

_locate = compilable(locate)


class View(NamedTuple):
    """The attributes of `MmvdSearch` and `Base` with these names. An unused list repeats the other's reference."""

    original: NDArray[np.int32]
    prediction: NDArray[np.int32]
    references: tuple[NDArray[np.int16], NDArray[np.int16]]
    vectors: tuple[Vector, Vector]
    weights: tuple[int, int]
    offsets: NDArray[np.int32]  # [step, list]: the x of the rightward candidate, and so the y of the downward one


@compilable
def view_of(base: Any) -> View:
    """Open a base. In compiled code that is nearly free.

    >>> view = view_of(block.bases[0])
    >>> residual = view.original - view.prediction  # height x width
    """
    l0, l1, _ = base.motion
    references = base._window(1 if l0.ref < 0 else 0), base._window(0 if l1.ref < 0 else 1)
    return View(base._original, base.prediction, references, (l0, l1), base.weights, base._lengths)


@compilable
def window(pictures: NDArray[np.int16], slot: int, block: Block, vector: Vector) -> NDArray[np.int16]:
    """Return the luma that a vector's whole samples point at, with MARGIN all round. Not public."""
    (x, y, width, height), (_, _, rows, columns) = block, pictures.shape
    left = _locate(x + (vector.x >> 4), width, columns - 2 * BORDER) - MARGIN
    top = _locate(y + (vector.y >> 4), height, rows - 2 * BORDER) - MARGIN
    return pictures[slot, 0, top : top + height + 2 * MARGIN, left : left + width + 2 * MARGIN]
