"""What all the decisions in one picture share: its samples, its lambda, and the prices of its bins."""

from math import sqrt

import numpy as np

from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BitCounter
from minivvc.encoder.gop import Plan
from minivvc.encoder.kernels.residual import Quantiser
from minivvc.encoder.observer import Observer
from minivvc.encoder.rates import Rate, thrift
from minivvc.encoder.result import Tally
from minivvc.encoder.setup import Setup
from minivvc.encoder.workspace import Workspace, read_only
from minivvc.frame import Frame
from minivvc.jit.compiler import Matrix
from minivvc.standard.merge import CANDIDATES
from minivvc.standard.mmvd import STEPS, offset_table
from minivvc.strategy.search import Host
from minivvc.strategy.view import FIRST_PREDICTION, Arrays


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
        self.setup, self.effort, self.space, self.observer = setup, setup.effort, space, observer
        self.plan, self.rate, self.number = plan, rate, number
        self.picture, self.planes = space.start(plan.header, frame)
        self.tally = Tally()
        self.evaluated: list[int] = []  # the numbers of the MMVD candidates

        self.lagrangian = rate.lagrangian  # the price of a bit in squared error
        self.bit_cost = sqrt(rate.lagrangian)  # and in SAD or SATD
        self.promise_per_cost = thrift(setup.options.qp) / rate.lagrangian
        self.counter = BitCounter()
        self.syntax = UnitSyntax(self.counter, setup.sequence, self.picture)
        depth = setup.options.bit_depth
        self.quantiser = Quantiser(
            rate.qp, rate.chroma_qp, depth, rate.lagrangian, rate.chroma_weight, self.counter.prices
        )

        self.intra_costs: list[float] = []  # of each probable mode, then of any other
        self.merge_bits: list[float] = []
        self.mmvd_bits: list[list[float]] = []  # by base and step
        self.hosts = self._make_hosts() if setup.strategy.search else {}

    def _make_hosts(self) -> dict[int, Host]:
        """What the strategy gets to see, for each block size."""
        l0, l1 = ([0, *distances] for distances in self.picture.distances)
        tables = [[offset_table(d0, d1, self.setup.sequence.mmvd_table) for d1 in l1] for d0 in l0]
        rightward = [[[(step[0][0].x, step[0][1].x) for step in table] for table in row] for row in tables]
        offsets = read_only(np.array(rightward, np.int32))
        return {
            size: Host(
                qp=self.rate.qp,
                temporal_layer=self.plan.header.temporal_id,
                bit_depth=self.quantiser.bit_depth,
                bit_cost=self.bit_cost,
                original=desk.for_strategies[0],
                predictions=list(desk.for_strategies[FIRST_PREDICTION:]),
                satd=desk.satd,
                arrays=Arrays(*self.space.for_strategies, desk.for_strategies, offsets),
                offset_tables=tables,
                merge_bits=self.merge_bits,
                bits=self.mmvd_bits,
                watched=bool(self.observer and self.observer.reads_notes),
            )
            for size, desk in self.space.desks.items()
        }

    def reprice(self, contexts: Matrix) -> None:
        """Take over the probabilities that CABAC has learnt so far."""
        counter, syntax, sequence = self.counter, self.syntax, self.setup.sequence
        counter.refresh(contexts)
        self.intra_costs = []
        if self.picture.header.is_intra:
            return
        self.merge_bits[:] = [counter.bits_of(syntax.merge_data, n) for n in range(CANDIDATES)]
        if sequence.mmvd_table:  # the base and the step have contexts of their own, so their bits add up
            first = [counter.bits_of(syntax.mmvd_data, 0, step, 0) for step in STEPS]
            extra = counter.bits_of(syntax.mmvd_data, 1, 0, 0) - first[0]
            self.mmvd_bits[:] = first, [bits + extra for bits in first]
