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
REACH = 16  # of the exhaustive search in that copy
SAME_LIGHT = 6  # the greatest difference in brightness at which two frames are compared as they are

Field = NDArray[np.int32]  # [row, column] = a tile's vector, in quarter samples
Samples = NDArray[np.int16]
NO_FIELD: Field = np.zeros((0, 0, 2), np.int32)


class Source:
    """A frame, extended to whole tiles and stored with a border."""

    def __init__(self, frame: Frame, bit_depth: int) -> None:
        self.frame, self.bit_depth = frame, bit_depth
        luma = frame.y
        self.pyramid = [_stored(luma, TILE)]
        while max(luma.shape) > SMALLEST and min(luma.shape) > 1:
            rows = luma[:-1:2] + luma[1::2]
            luma = (rows[:, :-1:2] + rows[:, 1::2] + 2) >> 2
            self.pyramid.append(_stored(luma, TILE))
        self._smallest = luma
        self.brightness = float(luma.mean()) / (1 << bit_depth - 8)  # both in sample values of 8 bits
        self.contrast = float(luma.std()) / (1 << bit_depth - 8) + 1

    def thumbnail(self) -> "Source":
        """The top of the pyramid, as a frame of its own. It has no colour."""
        return Source(Frame(self._smallest, self._smallest[:0], self._smallest[:0]), self.bit_depth)

    @cached_property
    def planes(self) -> list[Samples]:
        return [self.pyramid[0], *(_stored(plane, TILE // 2) for plane in self.frame[1:])]

    def tiles(self, plane: int = 0) -> Samples:
        """A plane without its border."""
        return (self.planes[plane] if plane else self.pyramid[0])[BORDER:-BORDER, BORDER:-BORDER]

    def motion_into(self, other: "Source", care: int = GUESSED, hint: Field = NO_FIELD) -> Field:
        """Each level of the pyramid starts from the one above, and the last from the `hint` as well."""
        field, reach = NO_FIELD, REACH
        for ours, theirs in zip(self.pyramid[::-1], other.pyramid[::-1], strict=True):
            rows, columns = ((side - 2 * BORDER) // TILE for side in ours.shape)
            coarser, field = field, np.zeros((rows, columns, 2), np.int32)
            is_last = ours is self.pyramid[0]
            if abs(self.brightness - other.brightness) > SAME_LIGHT:
                ours = self._lit_like(other, ours)
            if is_last:
                track(ours, theirs, coarser, hint, reach, care, self.bit_depth, field)
            else:
                track(ours, theirs, coarser, NO_FIELD, reach, WHOLE, self.bit_depth, field)
            reach = 0
        return field

    def _lit_like(self, other: "Source", samples: Samples) -> Samples:
        """Some of our samples, with the other frame's brightness and contrast. A fade would pass for motion."""
        unit = 1 << self.bit_depth - 8
        relit = (samples - unit * self.brightness) * (other.contrast / self.contrast) + unit * other.brightness
        return relit.clip(0, (1 << self.bit_depth) - 1).astype(np.int16)

    def moved(self, field: Field, plane: int = 0) -> Samples:
        """This frame's tiles, brought to where they are in the frame that the field belongs to."""
        out = np.empty_like(self.tiles(plane), order="C")
        compensate(self.planes[plane] if plane else self.pyramid[0], field, plane, self.bit_depth, out)
        return out


def tile_means(samples: NDArray[Any], side: int = TILE) -> NDArray[np.float32]:
    rows = samples.reshape(-1, side, samples.shape[1]).sum(1, dtype=np.float32)
    return rows.reshape(len(rows), -1, side).sum(2) / side**2  # type: ignore[no-any-return]


def tile_variances(samples: NDArray[Any]) -> NDArray[np.float32]:
    """How much each tile varies within its quarters: a stand-in for what is left after intra prediction."""
    values = samples.astype(np.float32)
    return tile_means(tile_means(values**2, TILE // 2) - tile_means(values, TILE // 2) ** 2, 2).clip(0)


def spread_over(values: NDArray[Any], side: int) -> NDArray[Any]:
    """From a value for each tile to one for each of its samples."""
    return values.repeat(side, 0).repeat(side, 1)


def landing(field: Field) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row and the column of the tile that each vector ends in."""
    rows, columns = np.indices(field.shape[:2])
    moves = (field + 2 * TILE) // (4 * TILE)
    return (rows + moves[..., 1]).clip(0, len(field) - 1), (columns + moves[..., 0]).clip(0, field.shape[1] - 1)


def by_way_of(to_here: Field, to_there: Field) -> Field:
    """The motion from one frame into another, from that of a frame between them into both."""
    back = -to_here[landing(-to_here)]
    return np.ascontiguousarray(back + to_there[landing(back)])


def _stored(samples: NDArray[Any], side: int) -> Samples:
    height, width = (length + -length % side for length in samples.shape)
    stored = np.empty((height + 2 * BORDER, width + 2 * BORDER), np.int16)
    fill(stored, samples, (height, width))
    return stored
