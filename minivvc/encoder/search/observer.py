"""Hooks for watching the search."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.search.stage import Stage
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.replay import Replay
from minivvc.standard.unit import CodingUnit


class SearchObserver:
    """Its methods are called for every block that is tried, whether or not it wins."""

    reads_notes = False  # whether strategies should take the trouble to leave any

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        """This is called after the strategy has run, and before the first RD check.

        `replay` is valid during this call.
        """

    def decided(self, decision: Decision, prediction: NDArray[np.int32]) -> None:
        """This is called after a block's best mode is known."""

    def checked(self, outcomes: Iterator[tuple[CodingUnit, float, float]]) -> None:
        """This is called just before `decided`, with each CU that had the RD check, its distortion and its bits."""

    def compared(self, tried: list[Tree], best: Tree) -> None:
        """This is called after a node has been tried whole and split."""
