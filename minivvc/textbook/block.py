"""The choice for one block. A mode is one way to predict it: intra, merge, MMVD, or a motion that is sent in full.

A quick *coarse cost* picks a few promising modes. Each of those is then coded for real, and the one with the least
rate-distortion (RD) cost wins: the sum of squared errors (SSE), plus lambda times the bits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import sqrt

import numpy as np

from minivvc.bitstream.residual import residual_coding
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BitCounter, SliceWriter, Writer
from minivvc.standard import forward_transform, interpolate, quantise
from minivvc.standard.amvp import Point, amvp_mode, vector_predictors
from minivvc.standard.integers import Array, Plane
from minivvc.standard.inter import Planes
from minivvc.standard.interpolation import cut_out
from minivvc.standard.intra_modes import DC, PLANAR
from minivvc.standard.merge import merge_list_in
from minivvc.standard.motion import BCW_MIN_AREA, MAX_REFERENCES, Motion, Vector
from minivvc.standard.tree import Node
from minivvc.standard.unit import CodingUnit, Intra, Mode
from minivvc.textbook.merge import MmvdSearch, Strategy
from minivvc.textbook.reconstruction import Reconstruction

INTRA_MODES = [PLANAR, DC, *range(2, 67, 8)]  # every eighth angle
HADAMARD = np.kron(np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]), [[1, 1], [1, -1]])  # like a DCT, but of 1 and -1


class PictureState(Reconstruction):
    """What the encoder knows of a picture: all that a decoder knows, and these three things."""

    original: Planes
    out: SliceWriter
    strategy: Strategy | None


@dataclass
class CodedBlock:
    cost: float
    unit: CodingUnit
    levels: dict[int, Array]  # of the planes that have a residual
    samples: list[Array]  # the reconstruction of all three

    def __lt__(self, other: "CodedBlock") -> bool:
        """This lets `min` choose the least RD cost."""
        return self.cost < other.cost


class BlockEncoder:
    def __init__(self, state: PictureState, node: Node) -> None:
        self.state = state
        self.node = node
        self.block = node.block
        self.neighbours = state.picture.neighbours(node.block)
        self.original = [cut_out(state.original[plane], *node.block.in_plane(plane)) for plane in range(3)]
        self.lagrangian = 0.57 * 2 ** ((state.qp - 12) / 3)  # lambda: the squared error that one bit is worth

    def choose(self) -> CodedBlock:
        """Try merge and MMVD first, because they take few bits. Search for motion only if they leave a residual."""
        picture, references = self.state.picture, self.state.references
        if picture.is_intra:
            return self.best_of([Intra(luma_mode) for luma_mode in INTRA_MODES])

        motions = [motion for motion, _ in merge_list_in(picture, self.block, self.neighbours)]
        search = MmvdSearch(picture, references, self.block, self.original[0], motions, self.coarse_cost)
        if self.state.strategy:
            self.state.strategy(search)
        merged = min(self.code(mode) for mode in search.best_modes())
        if merged.unit.is_skip:  # it has no residual
            return merged
        return min(merged, self.best_of([*self.estimate_motion(), Intra(PLANAR)]))

    def best_of(self, modes: list[Mode]) -> CodedBlock:
        return self.code(min(modes, key=self.coarse_cost))

    def coarse_cost(self, mode: Mode) -> float:
        """Judge a mode by its luma prediction alone. SATD is not squared, so here a bit is worth sqrt(lambda)."""
        unit = CodingUnit(self.block, self.node.qt_depth, mode, cbf=0)
        residual = self.original[0] - self.state.predict(self.block, mode, 0)
        return satd(residual) + sqrt(self.lagrangian) * self.bits(unit, {})

    def code(self, mode: Mode) -> CodedBlock:
        """Code the block by its prediction alone, and also with the residual if any of that survives quantisation."""
        prediction = [self.state.predict(self.block, mode, plane) for plane in range(3)]
        choices = [self.measure(mode, {}, prediction)]
        levels = {}
        samples = prediction.copy()
        for plane in range(3):
            coefficients = forward_transform(self.original[plane] - prediction[plane])
            quantised = quantise(coefficients, self.state.qp, rounding=1 / 3)
            if quantised.any():
                levels[plane] = quantised
                samples[plane] = self.state.with_residual(prediction[plane], quantised)
        if levels:
            choices.append(self.measure(mode, levels, samples))
        return min(choices)

    def measure(self, mode: Mode, levels: dict[int, Array], samples: list[Array]) -> CodedBlock:
        """Work out the RD cost."""
        cbf = sum(1 << plane for plane in levels)  # the coded block flags say which planes have levels
        unit = CodingUnit(self.block, self.node.qt_depth, mode, cbf)
        sse = sum(int(np.sum((self.original[plane] - samples[plane]) ** 2)) for plane in range(3))
        return CodedBlock(sse + self.lagrangian * self.bits(unit, levels), unit, levels, samples)

    def bits(self, unit: CodingUnit, levels: dict[int, Array]) -> float:
        """Write a CU to a counter, which works out the bits from the probabilities that CABAC has learnt so far."""
        counter = BitCounter(self.state.out.contexts)
        self.write(counter, unit, levels)
        return counter.bits

    def write(self, out: Writer, unit: CodingUnit, levels: dict[int, Array]) -> None:
        UnitSyntax(out, self.state.sequence, self.state.picture).coding_unit(unit, self.neighbours)
        for plane, values in levels.items():
            residual_coding(out, values, is_luma=plane == 0)

    def estimate_motion(self) -> list[Mode]:
        """Find a vector into each list. Offer list 0 alone, list 1 alone, and their mix under each BCW weight."""
        picture = self.state.picture
        [picture_0], [picture_1] = self.state.references
        # AMVP predicts each vector from the neighbours' vectors, and sends only the difference.
        # There are two predictors for each possible reference picture. Those of list 1 come after those of list 0.
        predictors = vector_predictors(picture, self.block, self.neighbours)
        l0 = self.find_vector(luma=picture_0[0], predictors=predictors[0])
        l1 = self.find_vector(luma=picture_1[0], predictors=predictors[MAX_REFERENCES])
        can_use_bcw = self.block.width * self.block.height >= BCW_MIN_AREA
        bcw_indices = range(picture.bcw_choices) if can_use_bcw else [0]  # index 0 is the plain average
        motions = [Motion(l0=l0), Motion(l1=l1), *(Motion(l0, l1, bcw) for bcw in bcw_indices)]
        return [amvp_mode(motion, predictors) for motion in motions]

    def find_vector(self, luma: Plane, predictors: tuple[Point, Point]) -> Vector:
        """Search from the better of two predictors, which are in quarter samples. A vector is in sixteenths."""

        @cache
        def sad(vector: Point) -> int:  # the sum of absolute differences, at the filter's 64-fold scale
            return int(np.abs(64 * self.original[0] - interpolate(luma, self.block, vector)).sum())

        start = min(((4 * x, 4 * y) for x, y in predictors), key=sad)
        return Vector(0, *motion_search(sad, start))  # 0 is the picture's index in its list


def motion_search(cost: Callable[[Point], int], best: Point) -> Point:
    """Do a logarithmic search: look a step each way, move, and halve the step."""
    for step in (64, 32, 16, 8, 4):  # from four samples down to a quarter
        x, y = best
        best = min([best, (x + step, y), (x - step, y), (x, y + step), (x, y - step)], key=cost)
    return best


def satd(residual: Array) -> float:
    """Sum the absolute Hadamard-transformed differences, in 8x8 tiles. That is a cheap guess at a residual's bits."""
    height, width = residual.shape
    tiles = residual.reshape(height // 8, 8, width // 8, 8).swapaxes(1, 2)
    return float(np.abs(HADAMARD @ tiles @ HADAMARD).sum() / 4)
