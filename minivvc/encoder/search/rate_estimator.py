"""What things cost in one picture: lambda, and the bits of each syntax element as CABAC now stands."""

from math import sqrt

from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.dsp.entropy.writers import BitCounter
from minivvc.dsp.search.residual import Quantiser
from minivvc.encoder.search.effort import Rate
from minivvc.jit.compiler import Matrix
from minivvc.standard.intra_modes import MODES, MPM_COUNT
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CodingUnit


class RateEstimator:
    def __init__(self, sequence: Sequence, picture: Picture, rate: Rate, rdoq: bool) -> None:
        self.counter = BitCounter()
        self.syntax = UnitSyntax(self.counter, sequence, picture)
        self._rdoq = rdoq
        self._intra_costs: tuple[float, ...] = ()
        self.set_rate(rate)

    def set_rate(self, rate: Rate) -> None:
        self.rate = rate
        self.lagrangian = rate.lagrangian  # the price of a bit in squared error
        self.bit_cost = sqrt(rate.lagrangian)  # and in SAD or SATD
        depth = self.syntax.sequence.video.bit_depth
        self.quantiser = Quantiser(
            rate.qp, rate.chroma_qp, rate.lagrangian, rate.chroma_weight, depth, self._rdoq, self.counter.bin_bits
        )

    def refresh(self, contexts: Matrix) -> None:
        """Take over the probabilities that CABAC has learnt so far."""
        self.counter.refresh(contexts)
        self._intra_costs = ()

    def bits_of_unit(self, unit: CodingUnit, near: Neighbours) -> float:
        """Return the bits of a CU, except for those of its levels."""
        self.counter.bits = 0.0
        self.syntax.coding_unit(unit, near)
        return self.counter.bits

    def of_split(self, node: Node, near: Neighbours, allowed: tuple[Split, ...], split: Split) -> float:
        """Return the cost of the flags that choose it."""
        self.counter.bits = 0.0
        self.syntax.split(node, near, allowed, split)
        return self.lagrangian * self.counter.bits

    def intra_costs(self) -> tuple[float, ...]:
        """Return the coarse cost of naming each MPM, then any other mode.

        It depends only on the place among the MPMs.
        """
        if not self._intra_costs:
            mpm = tuple(range(MPM_COUNT))
            self._intra_costs = tuple(self._of_intra_mode(mode, mpm) for mode in (*mpm, MODES - 1))
        return self._intra_costs

    def _of_intra_mode(self, mode: int, mpm: tuple[int, ...]) -> float:
        self.counter.bits = 0.0
        self.syntax.intra_luma_mode(mode, mpm)
        return self.bit_cost * self.counter.bits
