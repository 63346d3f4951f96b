"""Watching the search from Python."""

from minivvc.dsp.search.stage import Stage
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.modes import Hooks, ModeSearch
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.replay import Replay
from minivvc.jit.compiler import shared
from minivvc.standard.unit import CodingUnit

Outcome = tuple[CodingUnit, float, float]  # of an RD check: the CU, its distortion and its bits


class SearchObserver:
    """Its methods are called for every block that is tried, whether or not it wins.

    What they are given lies in the search's own memory, and is valid until the next CTU starts.
    """

    watches_search = True  # If not, none of these methods is called, and the search runs at its full speed.
    reads_notes = False  # whether strategies should take the trouble to leave any

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        """This is called after the strategy has run, and before the first RD check.

        `replay` and its verdicts are valid during this call.
        """

    def decided(self, decision: Decision, check: RdCheck) -> None:
        """This is called after a block's best mode is known. The arrays of `check` are valid during this call."""

    def compared(self, tried: list[Tree], best: Tree) -> None:
        """This is called after a node has been tried whole and split."""


def hooks_for(observer: SearchObserver, modes: ModeSearch) -> Hooks:
    stage, replay = modes.merge.stage, shared(Replay(modes))

    def merge_pass(check: RdCheck) -> None:
        with replay.of(check):
            observer.merge_pass(stage, replay)

    return Hooks(merge_pass, observer.decided, observer.compared)


def outcomes_of(check: RdCheck) -> list[Outcome]:
    """List each CU that a block's check has tried, in order."""
    outcomes: list[Outcome] = []
    attempt = check.latest
    while attempt:
        predicted, reconstructed, level_bits, cbf = attempt.coded
        ways = [(0, predicted, 0.0), (cbf, reconstructed, level_bits)] if cbf else [(0, predicted, 0.0)]
        for flags, distortion, bits in ways:
            unit = CodingUnit(check.block, check.node.qt_depth, attempt.mode, flags)
            outcomes.append((unit, distortion, bits + check.estimator.bits_of_unit(unit, check.near)))
        attempt = attempt.earlier
    return outcomes[::-1]
