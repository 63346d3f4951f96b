"""What things cost in one picture: lambda, and the bits of each syntax element as CABAC now stands."""

from math import sqrt

from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BitCounter
from minivvc.encoder.kernels.residual import Quantiser
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.tools import Tools
from minivvc.jit.compiler import Matrix
from minivvc.standard.intra_modes import MODES, MPM_COUNT
from minivvc.standard.picture import Picture
from minivvc.standard.sequence import Sequence


class Prices:
    def __init__(self, sequence: Sequence, picture: Picture, rate: Rate, tools: Tools) -> None:
        self.counter = BitCounter()
        self.syntax = UnitSyntax(self.counter, sequence, picture)
        self._rdoq = tools.rdoq
        self.set_rate(rate)
        self._intra_costs: list[float] = []

    def set_rate(self, rate: Rate) -> None:
        self.rate = rate
        self.lagrangian = rate.lagrangian  # the price of a bit in squared error
        self.bit_cost = sqrt(rate.lagrangian)  # and in SAD or SATD
        self.quantiser = Quantiser(*rate[:4], self.syntax.sequence.video.bit_depth, self._rdoq, self.counter.prices)

    def refresh(self, contexts: Matrix) -> None:
        """Take over the probabilities that CABAC has learnt so far."""
        self.counter.refresh(contexts)
        self._intra_costs = []

    def intra_costs(self) -> list[float]:
        """The coarse cost of naming each MPM, then any other mode. It depends only on the place among the MPMs."""
        if not self._intra_costs:
            mpm = tuple(range(MPM_COUNT))
            bits = (self.counter.bits_of(self.syntax.intra_luma_mode, mode, mpm) for mode in (*mpm, MODES - 1))
            self._intra_costs = [self.bit_cost * each for each in bits]
        return self._intra_costs
