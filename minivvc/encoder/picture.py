"""One picture, CTU by CTU: search, write, and let the next CTU's decisions learn from what was written."""

from collections.abc import Iterator

from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.bitstream.slice_header import picture_hash, slice_header
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import SliceWriter, TracingWriter
from minivvc.encoder.contest import Decision
from minivvc.encoder.context import Context
from minivvc.encoder.partition import search_tree
from minivvc.frame import Frame
from minivvc.standard import deblock
from minivvc.standard.unit import CTU_SIZE, Block, Mmvd


def encode_picture(context: Context) -> tuple[bytes, Frame]:
    """Returns the picture's NAL units, and what a decoder will make of them."""
    sequence, picture, rate = context.setup.sequence, context.picture, context.rate
    header, video = picture.header, sequence.video
    trace = context.observer.trace if context.observer else None
    data = sequence_parameter_set(sequence, trace) + picture_parameter_set(sequence, trace) if header.is_intra else b""
    nal_unit = slice_header(sequence, header, rate.qp, trace)

    settings = video, header.is_intra, rate.qp
    out = TracingWriter(*settings, trace) if trace else SliceWriter(*settings)
    tree = _TreeWriter(context, out)
    for y in range(0, picture.height, CTU_SIZE):
        picture.history = ()
        for x in range(0, picture.width, CTU_SIZE):
            context.reprice(out.coder.contexts)
            ctu = Block(x, y, CTU_SIZE)
            _, decisions = search_tree(context, ctu, {})
            tree.write(ctu, iter(decisions))
            context.tally.ctus += 1
    context.tally.tried.update(context.evaluated)
    data += nal_unit.to_bytes(out.finish())

    strengths = deblock.Strengths(rate.qp, rate.chroma_qp, video.bit_depth)
    deblock.deblock(context.planes, tree.cells, strengths)
    y_plane, *chroma = planes = context.space.finish(picture, context.planes)
    if context.setup.options.hash:
        data += picture_hash(planes, video.bit_depth, header.temporal_id, trace)
    u_plane, v_plane = (plane[: video.height // 2, : video.width // 2].copy() for plane in chroma)
    return data, Frame(y_plane[: video.height, : video.width].copy(), u_plane, v_plane)


class _TreeWriter:
    """Writes the chosen CUs, and keeps what deblocking and the statistics need of them."""

    def __init__(self, context: Context, out: SliceWriter) -> None:
        self._context, self._out = context, out
        self._syntax = UnitSyntax(out, context.setup.sequence, context.picture)
        self.cells = deblock.new_cells(context.picture.width, context.picture.height)

    def write(self, block: Block, decisions: Iterator[Decision]) -> None:
        picture, observer, out = self._context.picture, self._context.observer, self._out
        is_split = picture.unit_at(block.x, block.y).block != block
        if observer:
            observer.start_node(block, is_split)
        if picture.contains(block):
            near = picture.neighbours(block)
            self._syntax.split(block, near, is_split)
        if is_split:
            for quarter in picture.quarters(block):
                self.write(quarter, decisions)
            return

        decision = next(decisions)
        unit, start = decision.unit, out.position() if observer else 0.0
        self._syntax.coding_unit(unit, near)
        if decision.levels is not None:
            for plane in range(3):
                if unit.coded >> plane & 1:
                    out.residual(decision.levels[plane], block.size >> (plane > 0), plane == 0)
        if observer:
            observer.wrote_unit(decision, out.position() - start)
        deblock.describe(unit, picture, self.cells)
        self._context.tally.area[unit.kind] += block.size**2
        if isinstance(unit.mode, Mmvd):
            self._context.tally.chosen[unit.mode.step] += 1
