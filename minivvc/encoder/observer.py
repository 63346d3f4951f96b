"""Hooks for watching an encode. The audit, the inspector and the trace are observers; none changes a byte."""

from minivvc.bitstream.writers import Trace
from minivvc.common.frame import Frame
from minivvc.dsp.entropy.writers import SliceWriter, TracingWriter
from minivvc.encoder.gop import Plan
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.observer import SearchObserver
from minivvc.standard.video_format import VideoFormat


class Observer(SearchObserver):
    """Override what you need. Without an observer the encoder makes none of these calls."""

    trace: Trace | None = None  # gets every syntax element as it is written

    def start_picture(self, plan: Plan, rate: Rate) -> None:
        """This is called before anything of a picture is searched or written."""

    def start_slice(self, frame: Frame, video: VideoFormat, is_intra: bool, qp: int) -> SliceWriter:
        """Return the writer of the picture's CUs. `frame` is what they will code: the source after any MCTF."""
        return TracingWriter(video, is_intra, qp, self.trace) if self.trace else SliceWriter(video, is_intra, qp)

    def start_ctu(self, rate: Rate) -> None:
        """This is called before a CTU is searched."""

    def start_node(self, tree: Tree) -> None:
        """This is called before a node of the final coding tree is written."""

    def wrote_unit(self, decision: Decision, bits: float) -> None:
        """This is called after a CU of the final coding tree is written."""

    def finish_ctu(self, tree: Tree, rate: Rate) -> None:
        """This is called after a CTU is written."""

    def finish_picture(self, coded: CodedPicture) -> None:
        """This is called after the picture is deblocked."""
