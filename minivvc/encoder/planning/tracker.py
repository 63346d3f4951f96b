"""Motion between source frames, found on a pyramid of ever smaller copies so that no jump is too long."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.encoder.dpb import fill
from minivvc.encoder.kernels.tracking import GUESSED, TILE, WHOLE, compensate, track
from minivvc.frame import Frame
from minivvc.standard.border import BORDER

SMALLEST = 128  # the pyramid ends with a copy that is no longer than this
SPEED, REACH = 4, 16  # of the exhaustive search in that copy: for each picture of distance, and at most

Field = NDArray[np.int32]  # [row, column] = a tile's vector, in quarter samples
Samples = NDArray[np.int16]


class Source:
    """A frame, extended to whole tiles and stored with a border."""

    def __init__(self, frame: Frame, poc: int, bit_depth: int) -> None:
        self.frame, self._poc, self._bit_depth = frame, poc, bit_depth
        self.pyramid, luma = [_stored(frame.y, TILE)], frame.y
        while max(luma.shape) > SMALLEST and min(luma.shape) > 1:
            rows = luma[:-1:2] + luma[1::2]
            luma = (rows[:, :-1:2] + rows[:, 1::2] + 2) >> 2
            self.pyramid.append(_stored(luma, TILE))

    @cached_property
    def planes(self) -> list[Samples]:
        return [self.pyramid[0], *(_stored(plane, TILE // 2) for plane in self.frame[1:])]

    def tiles(self, plane: int = 0) -> Samples:
        """A plane without its border."""
        return (self.planes[plane] if plane else self.pyramid[0])[BORDER:-BORDER, BORDER:-BORDER]

    def motion_into(self, other: "Source", care: int = GUESSED) -> Field:
        field, reach = np.zeros((0, 0, 2), np.int32), min(SPEED * abs(self._poc - other._poc), REACH)
        for ours, theirs in zip(self.pyramid[::-1], other.pyramid[::-1], strict=True):
            rows, columns = ((side - 2 * BORDER) // TILE for side in ours.shape)
            coarser, field = field, np.zeros((rows, columns, 2), np.int32)
            track(ours, theirs, coarser, reach, care if ours is self.pyramid[0] else WHOLE, self._bit_depth, field)
            reach = 0
        return field

    def moved(self, field: Field, plane: int = 0) -> Samples:
        """This frame's tiles, brought to where they are in the frame that the field belongs to."""
        out = np.empty_like(self.tiles(plane), order="C")
        compensate(self.planes[plane] if plane else self.pyramid[0], field, plane, self._bit_depth, out)
        return out


def tile_means(samples: NDArray[Any], side: int = TILE) -> NDArray[np.float32]:
    rows = samples.reshape(-1, side, samples.shape[1]).sum(1, dtype=np.float32)
    return rows.reshape(len(rows), -1, side).sum(2) / side**2  # type: ignore[no-any-return]


def _stored(samples: NDArray[Any], side: int) -> Samples:
    height, width = (length + -length % side for length in samples.shape)
    stored = np.empty((height + 2 * BORDER, width + 2 * BORDER), np.int16)
    fill(stored, samples, (height, width))
    return stored
