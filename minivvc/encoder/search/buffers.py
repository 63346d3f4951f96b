"""The picture as the search works on it: its source, what is decoded so far, and room to try a block's modes."""

from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from minivvc.common.frame import Frame
from minivvc.dsp import dmvr
from minivvc.dsp.cu_info import INFO_LENGTH, cu_info
from minivvc.dsp.inter import Refiners
from minivvc.dsp.interpolation import References
from minivvc.dsp.search.copying import fill, paste
from minivvc.dsp.search.merge import SLOTS, Merged
from minivvc.dsp.search.residual import Trial
from minivvc.encoder.search.decisions import Decision
from minivvc.jit.compiler import Matrices, Matrix, Planes
from minivvc.jit.memory import aligned_zeros
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.picture import Picture
from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, SIDES

# The arrays of three planes each: the original, two trials, and the merge candidates before and after refinement.
_ORIGINAL = 0
_TRIALS = (1, 4)
_MERGED = 7
_ARRAYS = 7 + ceil(2 * SLOTS / 3)


@dataclass(frozen=True, slots=True)
class BlockBuffers:
    """Room for a block of one shape. One block is tried at a time, so all shapes share the same memory."""

    original: Matrices
    luma: Matrix  # of the original
    trials: tuple[Trial, Trial]  # the best mode so far, and the one being tried
    merged: Merged


class PictureBuffers:
    def __init__(
        self, sequence: Sequence, picture: Picture, frame: Frame, planes: Planes, references: References
    ) -> None:
        self.picture = picture
        self.planes = planes  # what is decoded so far
        self.references = references
        self.source = np.empty_like(planes)
        for plane, samples in enumerate(frame):
            half = plane > 0
            fill(self.source[plane], samples, picture.width >> half, picture.height >> half, border=0)
        self.cells = np.zeros((picture.height // MIN_SIZE, picture.width // MIN_SIZE, INFO_LENGTH), np.int32)
        distances = np.zeros((2, MAX_REFERENCES), np.int32)
        for which, side in enumerate(picture.distances):
            distances[which, : len(side)] = side
        self.refiners = Refiners(sequence.dmvr, sequence.bdof, distances)

        memory = aligned_zeros((_ARRAYS, 3 * CTU_SIZE**2), np.int32)
        offsets = np.zeros((SLOTS, dmvr.SUB_BLOCKS, dmvr.SUB_BLOCKS, dmvr.FINDINGS), np.int32)
        states = np.zeros(SLOTS, np.int32)
        self.by_shape: dict[tuple[int, int], BlockBuffers] = {}
        for width, height in product(SIDES, SIDES):

            def shaped(first: int, count: int = 3, shape: tuple[int, int] = (height, width)) -> Matrices:
                return np.ndarray((count, *shape), np.int32, memory[first:])

            original = shaped(_ORIGINAL)
            first, second = (Trial(original, shaped(n), shaped(n + 1), shaped(n + 2)) for n in _TRIALS)
            merged = Merged(shaped(_MERGED, 2 * SLOTS), offsets, states)
            self.by_shape[width, height] = BlockBuffers(original, original[0], (first, second), merged)
        self.flat_original = memory[_ORIGINAL]  # these two are for the stage
        self.flat_merged = memory[_MERGED]

    def place(self, decision: Decision) -> None:
        """Put a CU in the picture, where the next blocks can build on it."""
        unit = decision.unit
        paste(decision.samples, unit.block, cu_info(unit), self.planes, self.cells)
        self.picture.add(unit)
