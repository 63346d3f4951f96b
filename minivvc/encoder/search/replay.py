"""What would a block have cost with another coarse list? The encoder's own mode decision is run again to tell."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from minivvc.dsp.search.stage import CoarseList
from minivvc.encoder.search.rd_check import Coded, RdCheck
from minivvc.jit.compiler import Matrix
from minivvc.standard.unit import CodingUnit, Mode

Decide = Callable[[RdCheck, CoarseList], None]
Shortlist = Callable[[CoarseList], list[Mode]]


class Verdict(NamedTuple):
    unit: CodingUnit  # the winner among merge, MMVD, AMVP and intra
    cost: float
    checks: int  # the RD checks that it took


class Replay(RdCheck):
    """An RD check that can start again. It codes each mode only once, and keeps the costs and the luma prediction."""

    def __init__(self, check: RdCheck, shortlist: Shortlist, decide: Decide) -> None:
        super().__init__(check.buffers, check.estimator, check.node, check.near, check.parent)
        self.shortlist = shortlist
        self._decide = decide
        self._coded: dict[tuple[Mode, int], tuple[Coded, Matrix]] = {}
        self._verdicts: dict[CoarseList, Verdict] = {}
        self._checks = 0

    def verdict(self, coarse_list: CoarseList) -> Verdict:
        """Return how the whole mode decision ends if it starts from this list."""
        key = tuple(coarse_list)
        if key not in self._verdicts:
            self._start_again()
            self._decide(self, coarse_list)
            self._verdicts[key] = Verdict(self.unit, self.cost, self._checks)
        return self._verdicts[key]

    def cost_of(self, mode: Mode) -> float:
        """Return a mode's RD cost, with a residual or without, whichever is less."""
        self._start_again()
        self.try_mode(mode)
        return self.cost

    def _start_again(self) -> None:
        self.cost = self.coarse_cost = inf
        self._checks = 0

    def _code(self, mode: Mode, planes: int) -> Coded:
        self._checks += 1
        key = mode, planes
        if key not in self._coded:
            self._coded[key] = super()._code(mode, planes), self._spare.prediction[0].copy()
        coded, self._spare.prediction[0] = self._coded[key]  # early termination looks at the best prediction
        return coded
