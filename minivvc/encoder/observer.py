"""Hooks for watching an encode. The audit, the inspector and the trace are observers; none changes a byte."""

from minivvc.bitstream.writers import Trace
from minivvc.encoder.gop import Plan
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.decisions import Decision, SearchObserver, Tree
from minivvc.encoder.search.effort import Rate


class Observer(SearchObserver):
    """Override what you need. Without an observer the encoder makes none of these calls."""

    trace: Trace | None = None  # gets every syntax element as it is written

    def start_picture(self, number: int, plan: Plan, rate: Rate) -> None:
        """Before anything of a picture is searched or written."""

    def start_node(self, tree: Tree) -> None:
        """Before a node of the final coding tree is written."""

    def wrote_unit(self, decision: Decision, bits: float) -> None:
        """After a CU of the final coding tree is written."""

    def finish_picture(self, coded: CodedPicture) -> None:
        """After the picture is deblocked."""
