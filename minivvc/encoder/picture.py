"""One picture: set up its search, code it CTU by CTU, and deblock it."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.bitstream.sei import hdr_messages, picture_hash
from minivvc.bitstream.slice_header import slice_header
from minivvc.common.frame import Frame
from minivvc.dsp import deblock
from minivvc.dsp.entropy.writers import BinList, SliceWriter, elements_by_node
from minivvc.encoder.config import Config
from minivvc.encoder.ctu import CTU_ROWS, CtuEncoder, WrittenUnits, encode_ctu
from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.observer import Observer
from minivvc.encoder.rates import rate_at
from minivvc.encoder.result import Tally, WrittenSlice
from minivvc.encoder.search.buffers import PictureBuffers, Workspace
from minivvc.encoder.search.early_termination import EarlyTermination
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.modes import ModeSearch
from minivvc.encoder.search.motion import MotionSearch
from minivvc.encoder.search.observer import hooks_for
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.tree import TreeSearch
from minivvc.jit.compiler import shared, unchecked
from minivvc.standard.unit import CTU_SIZE, Kind

_encode_ctu = unchecked(encode_ctu)


class PictureEncoder:
    """Call `encode_ctu` for each of `ctus()`, then `finish`."""

    def __init__(
        self,
        config: Config,
        dpb: DecodedPictureBuffer,
        workspace: Workspace,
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

        self._qps: list[list[int]] = parameters.qps.tolist()  # by CTU
        self._rate_at = cache(lambda qp: shared(rate_at(qp, config.options, sequence)))
        rate = self._rate_at(round(parameters.qps.mean()))
        if observer:
            observer.start_picture(parameters, rate)

        self._parameter_sets = b""
        if header.is_intra:
            self._parameter_sets = sequence_parameter_set(sequence, self._trace)
            self._parameter_sets += picture_parameter_set(sequence, self._trace)
            self._parameter_sets += hdr_messages(sequence.video.hdr, self._trace)
        self._nal_unit = slice_header(sequence, header, rate.qp, self._trace)
        settings = sequence.video, header.is_intra, rate.qp
        self.slice = WrittenSlice(self._parameter_sets, self._nal_unit, settings, [])

        picture, planes, lasting = dpb.start(header)
        self.buffers = PictureBuffers(sequence, picture, parameters.frame, planes, dpb.references, workspace)
        search = self._set_up_search(RateEstimator(sequence, picture, rate, config.tools["rdoq"]), strategy_state)
        self._writer = SliceWriter(*settings, measured_rows=CTU_ROWS if observer and observer.reads_syntax else 0)
        self._bins = BinList(CTU_ROWS)
        self.units = WrittenUnits(picture, lasting)
        self.coder = shared(CtuEncoder(sequence, search, self._bins, self._writer, self.units))

    def _set_up_search(self, estimator: RateEstimator, strategy_state: dict[Any, Any]) -> TreeSearch:
        config, parameters, observer, buffers = self._config, self.parameters, self._observer, self.buffers
        self._merge = merge = MergeSearch(
            buffers,
            estimator,
            config.effort,
            config.sequence.mmvd_table,
            config.strategy,
            parameters.plan.number,
            strategy_state,
            is_watched=bool(observer and observer.reads_notes),
        )
        motion = MotionSearch(buffers, estimator, config.effort, merge.stage.motions, parameters.starts())
        termination = EarlyTermination(estimator, config.effort, buffers.picture.is_intra, parameters.compressibility)
        modes = shared(ModeSearch(buffers, estimator, config.effort, termination, merge, motion, hooks=None))
        if observer and observer.watches_search:
            modes.hooks = hooks_for(observer, modes)
        return TreeSearch(buffers, estimator, termination, modes, modes.hooks)

    def ctus(self) -> Iterator[tuple[int, int]]:
        """Yield the row and the column of each CTU."""
        return product(range(len(self._qps)), range(len(self._qps[0])))

    def encode_ctu(self, ctu: tuple[int, int]) -> None:
        row, column = ctu
        rate = self._rate_at(self._qps[row][column])
        observer, merge = self._observer, self._merge
        if observer:
            observer.start_ctu(rate)
        try:
            self.tally.mmvd_wall_seconds += _encode_ctu(self.coder, column * CTU_SIZE, row * CTU_SIZE, rate)
        except (Exception, SystemExit) as error:
            if merge.is_in_strategy:
                raise self._config.strategy.failure(merge.stage, error) from error
            raise
        self.tally.ctus += 1

        self.slice.bins.append(self._bins.in_use().copy())
        if observer and observer.reads_syntax:
            elements = elements_by_node(self.slice.bins[-1], self._writer.positions)
            for tree, own in zip(self.coder.tree.nodes(), elements, strict=True):
                observer.wrote_node(tree, own)
        if observer:
            observer.finish_ctu(self.coder.tree, rate)

    def finish(self) -> tuple[bytes, Frame]:
        """Deblock the picture. Return its NAL units, and what a decoder will make of them."""
        buffers = self.buffers
        sequence = self._config.sequence
        video = self._config.sequence.video
        for kind, (coded, skipped) in zip(Kind, self.units.area.tolist(), strict=True):
            self.tally.area.update({(kind, False): coded, (kind, True): skipped})
        self.tally.chosen.update(dict(enumerate(self.units.chosen.tolist())))
        self.tally.tried.update(dict(enumerate(self._merge.stage.tried.tolist())))
        if self._trace:
            self._trace("end_of_slice_one_bit", 1)
        data = self._parameter_sets + self._nal_unit.to_bytes(self._writer.finish())
        if sequence.deblock:
            qps = self.coder.qp_map.cells()
            deblock.deblock(buffers.planes, buffers.picture, qps, video.bit_depth, sequence.beta_offset)
        y_plane, *chroma = planes = self._dpb.finish(buffers.picture, buffers.planes)
        if self._config.options.hash:
            data += picture_hash(planes, video.bit_depth, buffers.picture.header.temporal_id, self._trace)
        u_plane, v_plane = (plane[: video.height // 2, : video.width // 2].copy() for plane in chroma)
        return data, Frame(y_plane[: video.height, : video.width].copy(), u_plane, v_plane)
