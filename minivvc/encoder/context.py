"""What all the decisions in one picture share: its samples, its lambda, and the prices of its bins."""

from math import sqrt

from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BitCounter
from minivvc.encoder.gop import Plan
from minivvc.encoder.kernels.residual import Quantiser
from minivvc.encoder.observer import Observer
from minivvc.encoder.rates import Rate
from minivvc.encoder.result import Tally
from minivvc.encoder.setup import Setup
from minivvc.encoder.workspace import Workspace, read_only
from minivvc.frame import Frame
from minivvc.jit.compiler import Matrix
from minivvc.standard.mmvd import BASES, STEPS, OffsetTable, offset_table
from minivvc.standard.motion import Motion
from minivvc.strategy.search import Host


class Context:
    def __init__(
        self,
        setup: Setup,
        space: Workspace,
        plan: Plan,
        rate: Rate,
        frame: Frame,
        number: int,
        observer: Observer | None,
    ) -> None:
        self.setup, self.effort, self.space, self.number, self.observer = (
            setup,
            setup.effort,
            space,
            number,
            observer,
        )
        self.plan, self.rate = plan, rate
        self.picture, self.planes = space.start(plan.header, frame)
        self.tally = Tally()
        self.evaluated: list[int] = []  # the numbers of the MMVD candidates

        self.lagrangian = rate.lagrangian  # the price of a bit in squared error
        self.bit_cost = sqrt(rate.lagrangian)  # and in SAD or SATD
        self.counter = BitCounter()
        self.syntax = UnitSyntax(self.counter, setup.sequence, self.picture)
        depth = setup.options.bit_depth
        self.quantiser = Quantiser(
            rate.qp, rate.chroma_qp, depth, rate.lagrangian, rate.chroma_weight, self.counter.prices
        )

        self.merge_bits: list[float] = []
        self.mmvd_bits: list[list[float]] = [[] for _ in range(BASES)]
        self.hosts = {
            size: Host(
                rate.qp,
                plan.header.temporal_id,
                depth,
                self.bit_cost,
                read_only(desk.luma),
                [read_only(prediction) for prediction in desk.merge_predictions[:BASES]],
                desk.satd,
                space.window,
                _OffsetTables(self.picture.distances, setup.sequence.mmvd_table).of,
                self.mmvd_bits,
            )
            for size, desk in space.desks.items()
        }

    def reprice(self, contexts: Matrix) -> None:
        """Take over the probabilities that CABAC has learnt so far."""
        counter, syntax, sequence = self.counter, self.syntax, self.setup.sequence
        counter.refresh(contexts)
        if self.picture.header.is_intra:
            return
        self.merge_bits = [counter.bits_of(syntax.merge_data, n) for n in range(sequence.merge_candidates)]
        for base in range(BASES if sequence.mmvd_table else 0):
            self.mmvd_bits[base] = [counter.bits_of(syntax.mmvd_data, base, step, 0) for step in STEPS]


class _OffsetTables:
    def __init__(self, distances: tuple[list[int], ...], table: int) -> None:
        # An unused list has `ref` -1, which finds the 0 at the end.
        self._l0, self._l1, self._table = [*distances[0], 0], [*distances[1], 0], table

    def of(self, motion: Motion) -> OffsetTable:
        return offset_table(self._l0[motion.l0.ref], self._l1[motion.l1.ref], self._table)
