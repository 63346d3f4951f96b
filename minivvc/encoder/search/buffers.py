"""The picture as the search works on it: its source, what is decoded so far, and room to try a block's modes."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from minivvc.common.frame import Frame
from minivvc.dsp import dmvr
from minivvc.dsp.inter import Refiners
from minivvc.dsp.interpolation import References
from minivvc.dsp.search.copying import fill, paste
from minivvc.dsp.search.merge import SLOTS, Merged
from minivvc.dsp.search.residual import Trial
from minivvc.encoder.search.decisions import Tree
from minivvc.jit.memory import Matrices, Matrix, Planes, aligned_zeros
from minivvc.jit.objects import Arena
from minivvc.standard.integers import log2
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.picture import Picture
from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, SIDES, Block

# The arrays of three planes each: the original, two trials, and the merge candidates before and after refinement.
_ORIGINAL = 0
_TRIALS = (1, 4)
_MERGED = 7
_ARRAYS = 7 + ceil(2 * SLOTS / 3)
_ARENA_BYTES = 64 << 20  # several times what the slowest preset can build for one CTU


@dataclass
class BlockBuffers:
    """Room for a block of one shape."""

    original: Matrices
    luma: Matrix  # of the original
    trials: tuple[Trial, Trial]  # the best mode so far, and the one being tried
    merged: Merged


class Workspace:
    """The search's working memory. One block is tried at a time, so all shapes share the same arrays."""

    arena: Arena  # for what the search builds, which is dropped when the next CTU starts
    _by_shape: list[list[BlockBuffers]]

    def __init__(self) -> None:
        self.arena = Arena(_ARENA_BYTES)
        memory = aligned_zeros((_ARRAYS, 3 * CTU_SIZE**2), np.int32)
        offsets = np.zeros((SLOTS, dmvr.SUB_BLOCKS, dmvr.SUB_BLOCKS, dmvr.FINDINGS), np.int32)
        states = np.zeros(SLOTS, np.int32)

        def buffers(width: int, height: int) -> BlockBuffers:
            def shaped(first: int, count: int = 3) -> Matrices:
                return np.ndarray((count, height, width), np.int32, memory[first:])

            original = shaped(_ORIGINAL)
            first, second = (Trial(original, shaped(n), shaped(n + 1), shaped(n + 2)) for n in _TRIALS)
            return BlockBuffers(
                original, original[0], (first, second), Merged(shaped(_MERGED, 2 * SLOTS), offsets, states)
            )

        self._by_shape = [[buffers(width, height) for height in SIDES] for width in SIDES]
        self.flat_original = memory[_ORIGINAL]  # these two are for the stage
        self.flat_merged = memory[_MERGED]

    def of(self, block: Block) -> BlockBuffers:
        return self._by_shape[log2(block.width // MIN_SIZE)][log2(block.height // MIN_SIZE)]


class PictureBuffers:
    picture: Picture
    planes: Planes  # what is decoded so far
    source: Planes
    references: References
    refiners: Refiners
    workspace: Workspace

    def __init__(
        self,
        sequence: Sequence,
        picture: Picture,
        frame: Frame,
        planes: Planes,
        references: References,
        workspace: Workspace,
    ) -> None:
        self.picture = picture
        self.planes = planes
        self.references = references
        self.workspace = workspace
        self.source = np.empty_like(planes)
        for plane, samples in enumerate(frame):
            half = plane > 0
            fill(self.source[plane], samples, picture.width >> half, picture.height >> half, border=0)
        distances = np.zeros((2, MAX_REFERENCES), np.int32)
        for which, side in enumerate(picture.distances):
            distances[which, : len(side)] = side
        self.refiners = Refiners(sequence.dmvr, sequence.bdof, distances)

    def place(self, tree: Tree) -> None:
        """Put a tree's CUs in the picture, where the next blocks can build on them."""
        if decision := tree.decision:
            paste(decision.samples, decision.unit.block, self.planes)
            self.picture.add(decision.unit)
        for child in tree.children:
            self.place(child)
