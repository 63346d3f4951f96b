"""The arrays of an intra period, made once: the decoded pictures, and room to try modes at each block size."""

from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from minivvc.encoder.kernels.inter import measure
from minivvc.encoder.kernels.residual import Trial
from minivvc.frame import Frame
from minivvc.jit.compiler import Planes
from minivvc.standard.border import BORDER
from minivvc.standard.inter import References
from minivvc.standard.merge import CANDIDATES
from minivvc.standard.picture import Picture, Slice
from minivvc.standard.sequence import Sequence
from minivvc.strategy.view import FIRST_PREDICTION

SIZES = (8, 16, 32, 64)
Sample = TypeVar("Sample", np.int16, np.int32)


def read_only(array: NDArray[Sample]) -> NDArray[Sample]:
    """A view that cannot be made writable again."""
    return np.asarray(array.data.toreadonly())


class Desk:
    """Room for one block size. A block keeps its desk while its quarters are tried at the next one."""

    def __init__(self, size: int, references: References) -> None:
        def planes(count: int = 3) -> NDArray[np.int32]:
            return np.zeros((count, size, size), np.int32)

        samples = planes(FIRST_PREDICTION + CANDIDATES + 1)
        self.original, self.luma = samples[:FIRST_PREDICTION], samples[0]
        *self.merge_predictions, discarded = samples[FIRST_PREDICTION:]
        self.best, self.spare = (Trial(self.original, planes(), planes(), planes()) for _ in range(2))
        self.satd = partial(measure, references, self.luma, discarded)
        self.for_strategies = read_only(samples)


class Workspace:
    def __init__(self, sequence: Sequence) -> None:
        video = sequence.video
        width, height = video.coded_width, video.coded_height
        shape = (3, height + 2 * BORDER, width + 2 * BORDER)  # chroma uses the upper left quarter of its plane
        self.source: Planes = np.zeros(shape, np.int16)
        pictures = np.zeros((sequence.buffered, *shape), np.int16)
        slots = np.zeros((2, sequence.usual_references), np.int32)
        self.references = References(pictures, slots, width, height, video.bit_depth)
        self.desks = {size: Desk(size, self.references) for size in SIZES}
        self.strategy_state: dict[Any, Any] = {}
        self._decoded: dict[int, tuple[int, Picture]] = {}  # the slot and the CUs, by POC
        self.for_strategies = read_only(pictures), read_only(slots)

    def start(self, header: Slice, frame: Frame) -> tuple[Picture, Planes]:
        """Load a frame, do as a decoder does with its reference lists, and return a blank picture."""
        for plane, samples in enumerate(frame):
            _fill(self.source[plane], samples, self._size_of(plane))
        lists = header.references
        self._decoded = {poc: self._decoded[poc] for poc in (*lists[0], *lists[1], *header.kept)}
        for which, pocs in enumerate(lists):
            self.references.slots[which, : len(pocs)] = [self._decoded[poc][0] for poc in pocs]
        collocated = None if header.is_intra else self._decoded[lists[header.collocated_list][0]][1]
        picture = Picture(header, self.references.width, self.references.height, collocated)
        slot = min(set(range(len(self.references.pictures))) - {slot for slot, _ in self._decoded.values()})
        self._decoded[header.poc] = slot, picture
        return picture, self.references.pictures[slot]

    def finish(self, picture: Picture, planes: Planes) -> list[NDArray[np.int16]]:
        """Make a deblocked picture ready to be referred to, and return its planes without the border."""
        picture.collocated = None  # or each picture would keep all earlier ones alive
        inner = []
        for plane, samples in enumerate(planes):
            height, width = self._size_of(plane)
            inner.append(samples[BORDER : BORDER + height, BORDER : BORDER + width])
            if picture.header.is_reference:
                _fill(samples, inner[-1], (height, width))
        return inner

    def _size_of(self, plane: int) -> tuple[int, int]:
        return self.references.height >> (plane > 0), self.references.width >> (plane > 0)


def _fill(stored: NDArray[np.int16], samples: NDArray[Any], size: tuple[int, int]) -> None:
    """Put samples in a stored plane, and repeat their edges out to `size` and through the border."""
    bottom, right = BORDER + samples.shape[0], BORDER + samples.shape[1]
    stored = stored[: size[0] + 2 * BORDER, : size[1] + 2 * BORDER]
    rows = stored[BORDER:bottom]
    rows[:, BORDER:right] = samples
    rows[:, :BORDER], rows[:, right:] = samples[:, :1], samples[:, -1:]
    stored[:BORDER], stored[bottom:] = rows[0], rows[-1]
