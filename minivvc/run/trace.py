"""The syntax trace: every element under its name in the standard, by picture and CU."""

from collections.abc import Callable

from minivvc.bitstream.contexts import CONTEXT
from minivvc.encoder.gop import Plan
from minivvc.encoder.observer import Observer
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate


class Tracer(Observer):
    """Writes `name = value` lines. A line that starts with # says what the following ones belong to.

    An indented line is not in the stream, but adds to the lines before it: the context of a bin, or the QP of a CU.
    """

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write
        self.trace = self._element

    def start_picture(self, plan: Plan, rate: Rate) -> None:
        header = plan.header
        kind = "I" if header.is_intra else "B"
        self._line(f"# picture {plan.number}: POC {header.poc}, {kind} slice, QP {rate.qp}, {header.type.name}")

    def start_node(self, tree: Tree) -> None:
        x, y, width, height = tree.node.block
        self._line(f"# {'CU' if tree.decision else 'split'} {width}x{height} at ({x}, {y})")

    def wrote_unit(self, decision: Decision, bits: float) -> None:
        unit = decision.unit
        if unit.qp_delta is not None:
            self._line(f"  predicted_qp = {unit.qp - unit.qp_delta}")
        self._line(f"  qp = {unit.qp}")

    def _element(self, name: str, value: int) -> None:
        if name == "forbidden_zero_bit":
            self._line("# NAL unit")
        self._line(f"  {name} = {value}" if name == CONTEXT else f"{name} = {value}")

    def _line(self, text: str) -> None:
        self._write(f"{text}\n".encode())
