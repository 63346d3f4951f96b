"""The choice for one block. A mode is one way to predict it: intra, merge, MMVD, or a motion that is sent in full.

A quick *coarse cost* picks a few promising modes. Each of those is then coded for real, and the one with the least
rate-distortion (RD) cost wins: the sum of squared errors (SSE), plus lambda times the bits.
"""

from dataclasses import dataclass
from functools import cache
from math import sqrt

import numpy as np

from minivvc.bitstream.residual import residual_coding
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BitCounter, SliceWriter
from minivvc.standard import dequantise, forward_transform, interpolate, inverse_transform, predict_intra, quantise
from minivvc.standard.amvp import Point, amvp_mode, vector_predictors
from minivvc.standard.integers import Array, Plane
from minivvc.standard.inter import Planes, References, predict_inter
from minivvc.standard.interpolation import cut_out
from minivvc.standard.intra_modes import DC, PLANAR
from minivvc.standard.merge import merge_list_in
from minivvc.standard.motion import BCW_MIN_AREA, MAX_REFERENCES, Motion, Vector
from minivvc.standard.picture import Picture
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import Node
from minivvc.standard.unit import CodingUnit, Intra, Mode
from minivvc.textbook.merge import MmvdSearch, Strategy

INTRA_MODES = [PLANAR, DC, *range(2, 67, 8)]  # every eighth angle
HADAMARD = np.kron(np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]), [[1, 1], [1, -1]])  # like a DCT, but of 1 and -1


@dataclass
class PictureState:
    sequence: Sequence
    picture: Picture  # the coding units (CUs) so far
    out: SliceWriter
    qp: int
    original: Planes
    reconstruction: Planes  # the samples that are decoded so far
    references: References  # two lists, each with one decoded picture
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

    def predict(self, mode: Mode, plane: int) -> Array:
        if not isinstance(mode, Intra):
            return predict_inter(self.state.references, self.block, mode.motion, plane)
        # Intra prediction may use only those samples above and to the left that a decoder already has.
        decoded = [length // 2 if plane else length for length in self.state.picture.decoded_edges(self.block)]
        samples = self.state.reconstruction[plane]
        return predict_intra(samples, self.block.in_plane(plane), mode.luma, decoded=decoded, chroma=plane > 0)

    def coarse_cost(self, mode: Mode) -> float:
        """Judge a mode by its luma prediction alone. SATD is not squared, so here a bit is worth sqrt(lambda)."""
        unit = CodingUnit(self.block, self.node.qt_depth, mode, cbf=0)
        return satd(self.original[0] - self.predict(mode, 0)) + sqrt(self.lagrangian) * self.bits(unit, {})

    def code(self, mode: Mode) -> CodedBlock:
        """Code the block by its prediction alone, and also with the residual if any of that survives quantisation."""
        qp = self.state.qp
        prediction = [self.predict(mode, plane) for plane in range(3)]
        choices = [self.measure(mode, {}, prediction)]
        levels = {}
        samples = prediction.copy()
        for plane in range(3):
            coefficients = forward_transform(self.original[plane] - prediction[plane])
            quantised = quantise(coefficients, qp, rounding=1 / 3)
            if quantised.any():
                levels[plane] = quantised
                residual = inverse_transform(dequantise(quantised, qp))  # as the decoder will find it
                samples[plane] = np.clip(prediction[plane] + residual, 0, 255)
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
        UnitSyntax(counter, self.state.sequence, self.state.picture).coding_unit(unit, self.neighbours)
        for plane, values in levels.items():
            residual_coding(counter, values, is_luma=plane == 0)
        return counter.bits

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
        """Do a logarithmic search from the better predictor: look a step each way, move, and halve the step."""

        @cache
        def sad(vector: Vector) -> int:  # the sum of absolute differences, at the filter's 64-fold scale
            return int(np.abs(64 * self.original[0] - interpolate(luma, self.block, vector)).sum())

        # A Vector is a picture's index in its list, then x and y in sixteenths. A predictor is in quarter samples.
        best = min((Vector(0, 4 * x, 4 * y) for x, y in predictors), key=sad)
        for step in (64, 32, 16, 8, 4):  # from four samples down to a quarter
            _, x, y = best
            around = [Vector(0, x + step, y), Vector(0, x - step, y), Vector(0, x, y + step), Vector(0, x, y - step)]
            best = min([best, *around], key=sad)
        return best


def satd(residual: Array) -> float:
    """Sum the absolute Hadamard-transformed differences, in 8x8 tiles. That is a cheap guess at a residual's bits."""
    height, width = residual.shape
    tiles = residual.reshape(height // 8, 8, width // 8, 8).swapaxes(1, 2)
    return float(np.abs(HADAMARD @ tiles @ HADAMARD).sum() / 4)
