"""One picture, CTU by CTU: search, write, and let the next CTU's decisions learn from what was written."""

from collections.abc import Iterator
from functools import cache
from time import perf_counter
from typing import Any

from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.bitstream.slice_header import picture_hash, slice_header
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.common.frame import Frame
from minivvc.dsp import deblock
from minivvc.dsp.entropy.writers import SliceWriter
from minivvc.encoder.config import Setup
from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.lookahead.lookahead import Outlook
from minivvc.encoder.observer import Observer
from minivvc.encoder.rates import rate_at
from minivvc.encoder.result import Tally
from minivvc.encoder.search.buffers import Canvas
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.modes import ModeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.rate_estimator import Prices
from minivvc.encoder.search.tree import TreeSearch
from minivvc.jit.clock import cpu_time
from minivvc.standard.qp import QpMap
from minivvc.standard.tree import Node, allowed_splits
from minivvc.standard.unit import CTU_SIZE, Block, CodingUnit

REPRICE_AFTER = 128  # bins; fewer teach CABAC too little to be worth pricing everything again


class PictureEncoder:
    """Call `code_ctu` for each of `ctus()`, then `finish`."""

    def __init__(
        self,
        setup: Setup,
        dpb: DecodedPictureBuffer,
        outlook: Outlook,
        strategy_state: dict[Any, Any],
        observer: Observer | None = None,
    ) -> None:
        sequence = setup.sequence
        header = outlook.plan.header
        self._setup = setup
        self._dpb = dpb
        self._observer = observer
        self._trace = observer.trace if observer else None
        self.tally = Tally()
        self.units: list[CodingUnit] = []  # as they are written

        self._qps: list[list[int]] = outlook.qps.tolist()  # by CTU
        self._rate_at = cache(lambda qp: rate_at(qp, setup.options, sequence))
        rate = self._rate_at(round(outlook.qps.mean()))
        self._qp_map = QpMap(sequence, rate.qp)
        if observer:
            observer.start_picture(outlook.plan, rate)

        picture, planes = dpb.start(header)
        self.canvas = Canvas(sequence, picture, outlook.frame, planes, dpb.references)
        self.prices = Prices(sequence, picture, rate, setup.tools.rdoq)
        self._reprice_at = 0  # in bins written
        self._set_up_search(outlook, strategy_state)

        self._parameter_sets = b""
        if header.is_intra:
            self._parameter_sets = sequence_parameter_set(sequence, self._trace)
            self._parameter_sets += picture_parameter_set(sequence, self._trace)
        self._nal_unit = slice_header(sequence, header, rate.qp, self._trace)
        settings = sequence.video, header.is_intra, rate.qp
        self._out = observer.start_slice(outlook.frame, *settings) if observer else SliceWriter(*settings)
        self._syntax = UnitSyntax(self._out, sequence, picture)

    def _set_up_search(self, outlook: Outlook, strategy_state: dict[Any, Any]) -> None:
        setup = self._setup
        observer = self._observer
        canvas = self.canvas
        prices = self.prices
        self.merge = MergeSearch(canvas, prices, setup.effort)
        self.merge.host(setup.strategy, setup.sequence.mmvd_table, outlook.plan.number, strategy_state)
        self.merge.stage.watched = bool(observer and observer.reads_notes)
        motion = MotionSearch(canvas, prices, setup.effort, self.merge.stage.motions, outlook.starts())
        termination = EarlyTermination(prices, setup.effort, outlook.plan.header.is_intra)
        modes = ModeSearch(canvas, prices, setup.effort, termination, self.merge, motion, observer)
        self._search = TreeSearch(canvas, prices, termination, modes, observer)

    def ctus(self) -> Iterator[Node]:
        picture = self.canvas.picture
        sequence = self._setup.sequence
        bt_depth = sequence.intra_bt_depth if picture.header.is_intra else sequence.inter_bt_depth
        for y in range(0, picture.height, CTU_SIZE):
            picture.hmvp = ()
            for x in range(0, picture.width, CTU_SIZE):
                yield Node(Block(x, y, CTU_SIZE, CTU_SIZE), 0, bt_depth)

    def code_ctu(self, ctu: Node) -> None:
        started = perf_counter()
        started_cpu = cpu_time()
        self.merge.stage_seconds = 0.0
        qp = self._qps[ctu.block.y // CTU_SIZE][ctu.block.x // CTU_SIZE]
        self._qp_map.start_ctu(ctu.block, qp)
        if qp != self.prices.rate.qp:
            self.prices.set_rate(self._rate_at(qp))
            self.merge.stage.bit_cost = self.prices.bit_cost
        if self._out.bins() >= self._reprice_at:
            self.prices.refresh(self._out.coder.contexts)
            if not self.canvas.picture.header.is_intra:
                self.merge.refresh_bits()
            self._reprice_at = self._out.bins() + REPRICE_AFTER
        if self._observer:
            self._observer.start_ctu(self.prices.rate)
        tree = self._search.search(ctu)
        self._write(tree)
        if self._observer:
            self._observer.finish_ctu(tree, self.prices.rate)
        # The CPU's clock is too slow to read for each block, so the stage gets its share by the wall clock.
        self.tally.mmvd_seconds += (cpu_time() - started_cpu) * self.merge.stage_seconds / (perf_counter() - started)
        self.tally.ctus += 1

    def _write(self, tree: Tree) -> None:
        picture = self.canvas.picture
        observer = self._observer
        out = self._out
        if observer:
            observer.start_node(tree)
        near = picture.neighbours(tree.node.block)
        self._syntax.split(tree.node, near, allowed_splits(tree.node, picture.width, picture.height), tree.split)
        for child in tree.children:
            self._write(child)
        if decision := tree.decision:
            unit = decision.unit
            start = out.position() if observer else 0.0
            self._syntax.coding_unit(unit, near)
            if (delta := self._qp_map.add(unit)) is not None:
                self._syntax.qp_delta(delta)
            for plane in range(3 if unit.cbf else 0):
                if unit.cbf >> plane & 1:
                    half = plane > 0
                    out.residual(decision.levels[plane], unit.block.width >> half, unit.block.height >> half, not half)
            if observer:
                observer.wrote_unit(decision, out.position() - start)
            self.tally.count(unit)
            self.units.append(unit)

    def finish(self) -> tuple[bytes, Frame]:
        """Returns the picture's NAL units, and what a decoder will make of them."""
        canvas = self.canvas
        sequence = self._setup.sequence
        video = self._setup.sequence.video
        self.tally.tried.update(self.merge.evaluations())
        data = self._parameter_sets + self._nal_unit.to_bytes(self._out.finish())
        if sequence.deblock:
            deblock.deblock(
                canvas.planes, canvas.cells, self._qp_map.cells(), canvas.refiners.distances, video.bit_depth
            )
        y_plane, *chroma = planes = self._dpb.finish(canvas.picture, canvas.planes)
        if self._setup.options.hash:
            data += picture_hash(planes, video.bit_depth, canvas.picture.header.temporal_id, self._trace)
        u_plane, v_plane = (plane[: video.height // 2, : video.width // 2].copy() for plane in chroma)
        return data, Frame(y_plane[: video.height, : video.width].copy(), u_plane, v_plane)
