"""What things cost in one picture: lambda, and the bits of each syntax element as CABAC now stands."""

from math import sqrt

import numpy as np

from minivvc.bitstream.contexts import NAMES
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.dsp.entropy.bins import count_bits
from minivvc.dsp.entropy.cabac import estimate_bits
from minivvc.dsp.entropy.writers import BinList
from minivvc.dsp.search.residual import Quantiser
from minivvc.encoder.search.effort import Rate
from minivvc.jit.memory import FloatMatrix, Floats, Matrix
from minivvc.standard.intra_modes import MODES, MPM_COUNT
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CodingUnit

UNIT_ROWS = 128  # in a list of bins: enough for a CU without its levels
SOME_MPMS = (0, 1, 2, 3, 4, 5)


class ListedSyntax(UnitSyntax):
    """The syntax of the textbook encoder, compiled for a list of bins."""

    out: BinList


class RateEstimator:
    syntax: ListedSyntax  # Write something to this, and then ask for its `bits`.
    rate: Rate
    lagrangian: float  # the price of a bit in squared error
    bit_cost: float  # and in SAD or SATD
    quantiser: Quantiser
    _bit_depth: int
    _rdoq: bool
    _bin_bits: FloatMatrix  # by context and value
    _intra_costs: Floats
    _has_intra_costs: bool

    def __init__(self, sequence: Sequence, picture: Picture, rate: Rate, rdoq: bool) -> None:
        self.syntax = ListedSyntax(BinList(UNIT_ROWS), sequence, picture)
        self._bit_depth = sequence.video.bit_depth
        self._rdoq = rdoq
        self._bin_bits = np.zeros((len(NAMES), 2))
        self._intra_costs = np.zeros(MPM_COUNT + 1)
        self.set_rate(rate)

    def set_rate(self, rate: Rate) -> None:
        self.rate = rate
        self.lagrangian = rate.lagrangian
        self.bit_cost = sqrt(rate.lagrangian)
        self.quantiser = Quantiser(
            rate.qp, rate.chroma_qp, rate.lagrangian, rate.chroma_weight, self._bit_depth, self._rdoq, self._bin_bits
        )

    def refresh(self, contexts: Matrix) -> None:
        """Take over the probabilities that CABAC has learnt so far."""
        estimate_bits(contexts, self._bin_bits)
        self._has_intra_costs = False

    def bits(self) -> float:
        """Return the bits of what has been written to `syntax` since the last call."""
        bits = count_bits(self.syntax.out.rows, self._bin_bits)
        self.syntax.out.clear()
        return bits

    def bits_of_unit(self, unit: CodingUnit, near: Neighbours) -> float:
        """Return the bits of a CU, except for those of its levels."""
        self.syntax.coding_unit(unit, near)
        return self.bits()

    def of_split(self, node: Node, near: Neighbours, allowed: list[Split], split: Split) -> float:
        """Return the cost of the flags that choose it."""
        self.syntax.split(node, near, allowed, split)
        return self.lagrangian * self.bits()

    def intra_costs(self) -> Floats:
        """Return the coarse cost of naming each MPM, then any other mode. It depends only on the place in the list."""
        if not self._has_intra_costs:
            for place in range(MPM_COUNT + 1):
                self.syntax.intra_luma_mode(place if place < MPM_COUNT else MODES - 1, SOME_MPMS)
                self._intra_costs[place] = self.bit_cost * self.bits()
            self._has_intra_costs = True
        return self._intra_costs
