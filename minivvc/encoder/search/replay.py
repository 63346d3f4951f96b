"""What would a block have cost with another coarse list? The encoder's own mode decision is run again to tell."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import nan
from typing import NamedTuple

from minivvc.dsp.search.stage import CoarseList
from minivvc.encoder.search.modes import ModeSearch
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.jit.compiler import kernel
from minivvc.jit.objects import build_in
from minivvc.standard.unit import MIN_SIZE, CodingUnit, Mmvd


class Verdict(NamedTuple):
    unit: CodingUnit  # the winner among merge, MMVD, AMVP and intra
    cost: float
    checks: int  # the RD checks that it took


class Replay:
    """Uses a block's RD check before the encoder does, and leaves no trace."""

    modes: ModeSearch
    check: RdCheck
    coarse_list: CoarseList

    def __init__(self, modes: ModeSearch) -> None:
        self.modes = modes
        self._starts = modes.motion.starts
        self._verdicts: dict[CoarseList, Verdict] = {}

    @contextmanager
    def of(self, check: RdCheck) -> Iterator[None]:
        self.check = check
        self._verdicts = {}
        x, y, width, height = (side // MIN_SIZE for side in check.block)
        starts = self._starts[:, y : y + height, x : x + width]
        arena = check.buffers.workspace.arena
        before = starts.copy(), arena.free
        yield
        starts[...], arena.free = before
        check.start_again()
        check.motions = ()

    def verdict(self, coarse_list: CoarseList) -> Verdict:
        """Return how the whole mode decision ends if it starts from this list."""
        key = tuple(coarse_list)
        if key not in self._verdicts:
            self.coarse_list = key
            checks = _decide(self)
            self._verdicts[key] = Verdict(self.check.unit, self.check.cost, checks)
        return self._verdicts[key]

    def mmvd_cost(self, coarse_list: CoarseList) -> float:
        """Return the RD cost of a list's MMVD candidate, with a residual or without, or NaN if it gets no check."""
        self.coarse_list = coarse_list
        return _mmvd_cost(self)


@kernel
def _decide(replay: Replay) -> int:
    check = replay.check
    build_in(check.buffers.workspace.arena)
    check.start_again()
    replay.modes.decide(check, replay.coarse_list)
    count, attempt = 0, check.latest
    while attempt:
        count, attempt = count + 1, attempt.earlier
    return count


@kernel
def _mmvd_cost(replay: Replay) -> float:
    check = replay.check
    build_in(check.buffers.workspace.arena)
    for mode in replay.modes.merge.shortlist(replay.coarse_list):
        if isinstance(mode, Mmvd):
            check.start_again()
            check.try_mode(mode)
            return check.cost
    return nan
