"""One picture, CTU by CTU: search, write, and let the next CTU's decisions learn from what was written."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.bitstream.sei import hdr_messages, picture_hash
from minivvc.bitstream.slice_header import slice_header
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.common.frame import Frame
from minivvc.dsp import deblock
from minivvc.dsp.entropy.writers import SliceWriter
from minivvc.encoder.config import Config
from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.observer import Observer
from minivvc.encoder.rates import rate_at
from minivvc.encoder.result import Tally, WrittenSlice
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.modes import ModeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.tree import TreeSearch
from minivvc.standard.qp import QpMap
from minivvc.standard.tree import Node, allowed_splits
from minivvc.standard.unit import CTU_SIZE, Block, CodingUnit

REFRESH_AFTER = 128  # bins; fewer teach CABAC too little to be worth estimating all the bits again


class PictureEncoder:
    """Call `encode_ctu` for each of `ctus()`, then `finish`."""

    def __init__(
        self,
        config: Config,
        dpb: DecodedPictureBuffer,
        parameters: PictureParameters,
        strategy_state: dict[Any, Any],
        observer: Observer | None = None,
    ) -> None:
        sequence = config.sequence
        header = parameters.plan.header
        self.parameters = parameters
        self._config = config
        self._dpb = dpb
        self._observer = observer
        self._trace = observer.trace if observer else None
        self.tally = Tally()
        self.units: list[CodingUnit] = []  # as they are written

        self._qps: list[list[int]] = parameters.qps.tolist()  # by CTU
        self._rate_at = cache(lambda qp: rate_at(qp, config.options, sequence))
        rate = self._rate_at(round(parameters.qps.mean()))
        self._qp_map = QpMap(sequence, rate.qp)
        if observer:
            observer.start_picture(parameters.plan, rate)

        picture, planes = dpb.start(header)
        self.buffers = PictureBuffers(sequence, picture, parameters.frame, planes, dpb.references)
        self.estimator = RateEstimator(sequence, picture, rate, config.tools["rdoq"])
        self._refresh_at = 0  # in bins written
        self._set_up_search(parameters, strategy_state)

        self._parameter_sets = b""
        if header.is_intra:
            self._parameter_sets = sequence_parameter_set(sequence, self._trace)
            self._parameter_sets += picture_parameter_set(sequence, self._trace)
            self._parameter_sets += hdr_messages(sequence.video.hdr, self._trace)
        self._nal_unit = slice_header(sequence, header, rate.qp, self._trace)
        settings = sequence.video, header.is_intra, rate.qp
        self._out = observer.start_slice(parameters.frame, *settings) if observer else SliceWriter(*settings)
        self.slice = WrittenSlice(self._parameter_sets, self._nal_unit, settings, self._out.calls)
        self._syntax = UnitSyntax(self._out, sequence, picture)

    def _set_up_search(self, parameters: PictureParameters, strategy_state: dict[Any, Any]) -> None:
        config = self._config
        observer = self._observer
        buffers = self.buffers
        estimator = self.estimator
        is_watched = bool(observer and observer.reads_notes)
        number = parameters.plan.number
        self.merge = MergeSearch(buffers, estimator, config.effort, config.strategy, number, strategy_state, is_watched)
        motion = MotionSearch(buffers, estimator, config.effort, self.merge.stage.motions, parameters.starts())
        termination = EarlyTermination(
            estimator, config.effort, parameters.plan.header.is_intra, parameters.compressibility
        )
        modes = ModeSearch(buffers, estimator, config.effort, termination, self.merge, motion, observer)
        self._search = TreeSearch(buffers, estimator, termination, modes, observer)

    def ctus(self) -> Iterator[Node]:
        picture = self.buffers.picture
        sequence = self._config.sequence
        bt_depth = sequence.intra_bt_depth if picture.header.is_intra else sequence.inter_bt_depth
        for y in range(0, picture.height, CTU_SIZE):
            picture.hmvp = ()
            for x in range(0, picture.width, CTU_SIZE):
                yield Node(Block(x, y, CTU_SIZE, CTU_SIZE), 0, bt_depth)

    def encode_ctu(self, ctu: Node) -> None:
        qp = self._qps[ctu.block.y // CTU_SIZE][ctu.block.x // CTU_SIZE]
        self._qp_map.start_ctu(ctu.block, qp)
        self._update_rates(qp)
        if self._observer:
            self._observer.start_ctu(self.estimator.rate)
        tree = self._search.search(ctu)
        self._write(tree)
        if self._observer:
            self._observer.finish_ctu(tree, self.estimator.rate)
        self.tally.mmvd_wall_seconds += self.merge.take_seconds()
        self.tally.ctus += 1

    def _update_rates(self, qp: int) -> None:
        """Follow the CTU's QP, and what CABAC has learnt from the CTUs before."""
        if qp != self.estimator.rate.qp:
            self.estimator.set_rate(self._rate_at(qp))
            self.merge.update_lambda()
        if self._out.bins() >= self._refresh_at:
            self.estimator.refresh(self._out.coder.contexts)
            if not self.buffers.picture.header.is_intra:
                self.merge.update_bits()
            self._refresh_at = self._out.bins() + REFRESH_AFTER

    def _write(self, tree: Tree) -> None:
        picture = self.buffers.picture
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
            self._qp_map.add(unit)
            if unit.qp_delta is not None:
                self._syntax.qp_delta(unit.qp_delta)
            for plane in range(3 if unit.cbf else 0):
                if unit.cbf >> plane & 1:
                    half = plane > 0
                    out.residual(decision.levels[plane], unit.block.width >> half, unit.block.height >> half, not half)
            if observer:
                observer.wrote_unit(decision, out.position() - start)
            self.tally.count(unit)
            self.units.append(unit)

    def finish(self) -> tuple[bytes, Frame]:
        """Deblock the picture. Return its NAL units, and what a decoder will make of them."""
        buffers = self.buffers
        sequence = self._config.sequence
        video = self._config.sequence.video
        self.tally.tried.update(self.merge.evaluations())
        data = self._parameter_sets + self._nal_unit.to_bytes(self._out.finish())
        if sequence.deblock:
            qps, distances = self._qp_map.cells(), buffers.refiners.distances
            deblock.deblock(buffers.planes, buffers.cells, qps, distances, video.bit_depth, sequence.beta_offset)
        y_plane, *chroma = planes = self._dpb.finish(buffers.picture, buffers.planes)
        if self._config.options.hash:
            data += picture_hash(planes, video.bit_depth, buffers.picture.header.temporal_id, self._trace)
        u_plane, v_plane = (plane[: video.height // 2, : video.width // 2].copy() for plane in chroma)
        return data, Frame(y_plane[: video.height, : video.width].copy(), u_plane, v_plane)
