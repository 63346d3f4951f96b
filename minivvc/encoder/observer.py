"""Hooks for watching an encode. The audit, the inspector and the trace are observers; none changes a byte."""

from minivvc.bitstream.nal import Trace
from minivvc.dsp.entropy.writers import Element
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.observer import SearchObserver


class Observer(SearchObserver):
    """Override what you need. Without an observer the encoder makes none of these calls."""

    trace: Trace | None = None  # gets every syntax element outside the CTUs, as it is written
    reads_syntax = False  # whether `wrote_node` is called

    def start_picture(self, parameters: PictureParameters, rate: Rate) -> None:
        """This is called before anything of a picture is searched or written."""

    def start_ctu(self, rate: Rate) -> None:
        """This is called before a CTU is searched."""

    def wrote_node(self, tree: Tree, elements: list[Element]) -> None:
        """This is called for each node of the final coding tree, with its split flags and the syntax of any CU."""

    def finish_ctu(self, tree: Tree, rate: Rate) -> None:
        """This is called after a CTU is written."""

    def finish_picture(self, coded: CodedPicture) -> None:
        """This is called after the picture is deblocked."""
