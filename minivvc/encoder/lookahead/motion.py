"""Hierarchical motion estimation between source frames. It starts on small copies, so that no jump is too long."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import Frame
from minivvc.dsp.border import BORDER
from minivvc.dsp.search.cells import CELL, sum_cells
from minivvc.dsp.search.copying import extend, fill, halve
from minivvc.dsp.search.hierarchical import TILE, search_level, subtract_moved

SMALLEST = 128  # the pyramid ends with a copy that is no longer than this
SAME_LIGHT = 6  # the greatest difference in brightness at which two frames are compared as they are

MotionField = NDArray[np.int32]  # [row, column] = a tile's vector, in quarter samples
Samples = NDArray[np.int16]
Cells = NDArray[np.float64]  # a number for each cell
NO_FIELD: MotionField = np.zeros((0, 0, 2), np.int32)


class Moments(NamedTuple):
    """The mean of each cell's samples, and of their squares."""

    means: Cells
    squares: Cells

    @classmethod
    def of(cls, samples: Samples, border: int = 0) -> "Moments":
        sums = np.empty((2, *((side - 2 * border) // CELL for side in samples.shape)), np.int32)
        sum_cells(samples, border, sums)
        return cls(*sums / CELL**2)

    def variances(self) -> Cells:
        return self.squares - self.means**2


class Pyramid:
    """A frame and ever smaller copies of its luma, each extended to whole tiles and stored with a border."""

    def __init__(self, frame: Frame, bit_depth: int) -> None:
        self.frame = frame
        self.bit_depth = bit_depth
        self.pyramid = [stored(frame.y, TILE)]
        height, width = frame.y.shape
        while max(width, height) > SMALLEST and min(width, height) > 1:
            width, height = width // 2, height // 2
            level = _room_for(width, height, TILE)
            halve(self.pyramid[-1], width, height, level)
            extend(level, width, height, level.shape[1] - BORDER, level.shape[0] - BORDER, BORDER)
            self.pyramid.append(level)
        self._smallest = luma = self.pyramid[-1][BORDER : BORDER + height, BORDER : BORDER + width].copy()
        self.brightness = float(luma.mean()) / (1 << bit_depth - 8)  # both in sample values of 8 bits
        self.contrast = float(luma.std()) / (1 << bit_depth - 8) + 1

    def thumbnail(self) -> "Pyramid":
        """Return the top of the pyramid, as a frame of its own. It has no colour."""
        return Pyramid(Frame(self._smallest, self._smallest[:0], self._smallest[:0]), self.bit_depth)

    @cached_property
    def _chroma(self) -> list[Samples]:
        return [stored(plane, TILE // 2) for plane in self.frame[1:]]

    def _plane(self, plane: int) -> Samples:
        return self._chroma[plane - 1] if plane else self.pyramid[0]

    @cached_property
    def variances(self) -> Cells:
        """Return the variance of each luma cell, which stands for what is left after intra prediction."""
        return Moments.of(self.pyramid[0], BORDER).variances()

    def motion_into(self, other: "Pyramid", hint: MotionField = NO_FIELD, precise: bool = False) -> MotionField:
        """Estimate the motion. Each level starts from the one above, and the last also from the `hint`."""
        field = NO_FIELD
        for ours, theirs in zip(self.pyramid[::-1], other.pyramid[::-1], strict=True):
            rows, columns = ((side - 2 * BORDER) // TILE for side in ours.shape)
            coarser, field = field, np.zeros((rows, columns, 2), np.int32)
            is_last = ours is self.pyramid[0]
            if abs(self.brightness - other.brightness) > SAME_LIGHT:
                ours = self._lit_like(other, ours)
            search_level(
                ours, theirs, coarser, hint if is_last else NO_FIELD, precise and is_last, self.bit_depth, field
            )
        return field

    def _lit_like(self, other: "Pyramid", samples: Samples) -> Samples:
        """Give some of our samples the other frame's brightness and contrast, or a fade would look like motion."""
        unit = 1 << self.bit_depth - 8
        relit = (samples - unit * self.brightness) * (other.contrast / self.contrast) + unit * other.brightness
        return relit.clip(0, (1 << self.bit_depth) - 1).astype(np.int16)

    def differences(self, other: "Pyramid", field: MotionField, plane: int = 0) -> Samples:
        """Return how the other frame's tiles, brought here by the field, differ from ours."""
        ours = self._plane(plane)
        out = np.empty([side - 2 * BORDER for side in ours.shape], np.int16)
        subtract_moved(ours, other._plane(plane), field, plane, self.bit_depth, out)
        return out


def pooled(values: NDArray[Any], side: int = TILE // CELL) -> NDArray[Any]:
    """Return the mean of each square of side x side values: by default, from cells to tiles."""
    rows = np.add.reduce([values[n::side] for n in range(side)])
    return np.asarray(np.add.reduce([rows[:, n::side] for n in range(side)]) / side**2)


def spread(values: NDArray[Any], side: int = TILE // CELL) -> NDArray[Any]:
    """Do the opposite of `pooled`: fill such a square with each value."""
    return values.repeat(side, 0).repeat(side, 1)


def landing(field: MotionField) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the row and the column of the tile that each vector ends in."""
    rows, columns = np.indices(field.shape[:2])
    moves = (field + 2 * TILE) // (4 * TILE)
    return (rows + moves[..., 1]).clip(0, len(field) - 1), (columns + moves[..., 0]).clip(0, field.shape[1] - 1)


def by_way_of(to_here: MotionField, to_there: MotionField) -> MotionField:
    """Return the motion from one frame into another, from that of a frame between them into both."""
    back = -to_here[landing(-to_here)]
    return np.ascontiguousarray(back + to_there[landing(back)])


def _room_for(width: int, height: int, side: int) -> Samples:
    """Allocate a plane of whole tiles, with a border."""
    return np.empty([length + -length % side + 2 * BORDER for length in (height, width)], np.int16)


def stored(samples: NDArray[Any], side: int) -> Samples:
    """Copy a plane, and extend it to whole tiles and a border."""
    plane = _room_for(samples.shape[1], samples.shape[0], side)
    fill(plane, samples, plane.shape[1] - 2 * BORDER, plane.shape[0] - 2 * BORDER)
    return plane
