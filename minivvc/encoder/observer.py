"""Hooks for watching an encode. The audit, the inspector and the trace are observers; none changes a byte."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from minivvc.bitstream.writers import Trace
    from minivvc.encoder.contest import Contest, Decision
    from minivvc.encoder.gop import Plan
    from minivvc.encoder.merge_search import MergePass
    from minivvc.encoder.rates import Rate
    from minivvc.encoder.result import CodedPicture
    from minivvc.standard.unit import Block


class Observer:
    """Override what you need. Without an observer the encoder makes none of these calls."""

    trace: Trace | None = None  # gets every syntax element as it is written
    reads_notes = False  # whether strategies should take the trouble to leave any

    def start_picture(self, number: int, plan: Plan, rate: Rate) -> None:
        """Before anything of a picture is searched or written."""

    def merge_pass(self, block: Block, result: MergePass) -> None:
        """After the strategy has run, for every block that is tried."""

    def adopt(self, contest: Contest) -> None:
        """A block's best mode enters the picture, though a larger block may yet replace it."""

    def start_node(self, block: Block, is_split: bool) -> None:
        """Before a node of the final coding tree is written."""

    def wrote_unit(self, decision: Decision, bits: float) -> None:
        """After a CU of the final coding tree is written."""

    def finish_picture(self, coded: CodedPicture) -> None:
        """After the picture is deblocked."""
