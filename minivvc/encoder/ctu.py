"""One CTU: search it, write it, and let the next one's decisions learn from what was written.

Python makes one call for each CTU, to `encode_ctu`. All that it reaches is compiled.
"""

from collections.abc import Iterator

import numpy as np

from minivvc.dsp.entropy.writers import BinList, SliceWriter
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.rate_estimator import ListedSyntax, RateEstimator
from minivvc.encoder.search.tree import TreeSearch
from minivvc.jit.compiler import kernel
from minivvc.jit.memory import Ints, Matrix
from minivvc.jit.objects import Arena, build_in, detached, kept
from minivvc.standard.mmvd import STEPS
from minivvc.standard.picture import Picture
from minivvc.standard.qp import QpMap
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import Node, allowed_splits
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE, Block, CodingUnit, Kind, Mmvd

REFRESH_AFTER = 128  # bins; fewer teach CABAC too little to be worth estimating all the bits again
CTU_ROWS = 12 * CTU_SIZE**2  # in a list of bins: six for each level of the three planes, and room for all modes


class WrittenUnits:
    """A picture's CUs, in coding order. Later CTUs and pictures look at them, so they have their own arena."""

    arena: Arena
    area: Matrix  # in luma samples, by kind of CU, and by whether that is skipped
    chosen: Ints  # the MMVD CUs, by step
    _units: list[CodingUnit | None]
    _count: int

    def __init__(self, picture: Picture, arena: Arena) -> None:
        self.arena = arena
        self.area = np.zeros((len(Kind), 2), np.int32)
        self.chosen = np.zeros(len(STEPS), np.int32)
        self._units = [None] * (picture.width * picture.height // MIN_SIZE**2)
        self._count = 0

    def add(self, unit: CodingUnit) -> CodingUnit:
        """Count a CU, and return a copy of it that outlasts the search."""
        self.area[unit.kind, int(unit.is_skip)] += unit.block.width * unit.block.height
        if isinstance(unit.mode, Mmvd):
            self.chosen[unit.mode.step] += 1
        copy = kept(unit)
        copy.mode = kept(unit.mode)
        if unit.dmvr_offsets is not None:
            copy.dmvr_offsets = kept(unit.dmvr_offsets)
        self._units[self._count] = copy
        self._count += 1
        return copy

    def __iter__(self) -> Iterator[CodingUnit]:
        return (detached(unit) for unit in self._units if unit)


class CtuEncoder:
    """Codes the CTUs of one picture, in order."""

    search: TreeSearch
    syntax: ListedSyntax
    writer: SliceWriter
    qp_map: QpMap
    tree: Tree  # of the latest CTU
    _buffers: PictureBuffers
    _estimator: RateEstimator
    _units: WrittenUnits
    _bt_depth: int
    _refresh_at: int  # in bins written

    def __init__(
        self, sequence: Sequence, search: TreeSearch, bins: BinList, writer: SliceWriter, units: WrittenUnits
    ) -> None:
        picture = search.buffers.picture
        self.search = search
        self.syntax = ListedSyntax(bins, sequence, picture)
        self.writer = writer
        self.qp_map = QpMap(sequence, search.estimator.rate.qp)
        self._buffers = search.buffers
        self._estimator = search.estimator
        self._units = units
        self._bt_depth = sequence.intra_bt_depth if picture.is_intra else sequence.inter_bt_depth
        self._refresh_at = 0

    def start(self, x: int, y: int, rate: Rate) -> Node:
        """Follow the CTU's QP, and what CABAC has learnt from the CTUs before."""
        arena = self._buffers.workspace.arena
        arena.clear()
        build_in(arena)
        if x == 0:
            self._buffers.picture.hmvp = ()
        block = Block(x, y, CTU_SIZE, CTU_SIZE)
        self.qp_map.start_ctu(block, rate.qp)
        self._estimator.set_rate(rate)
        if self.writer.bins() >= self._refresh_at:
            self._estimator.refresh(self.writer.coder.contexts)
            self.search.modes.merge.update_bits()
            self._refresh_at = self.writer.bins() + REFRESH_AFTER
        return Node(block, 0, self._bt_depth)

    def finish(self, tree: Tree) -> None:
        """Write the CTU's tree, and keep what must outlast the search's memory."""
        self.tree = tree
        self.syntax.out.clear()
        self._list_node(tree)
        self.writer.write(self.syntax.out.in_use())
        build_in(self._units.arena)
        self._keep(tree)
        self._buffers.picture.hmvp = kept(self._buffers.picture.hmvp)

    def _list_node(self, tree: Tree) -> None:
        picture = self._buffers.picture
        near = picture.neighbours(tree.node.block)
        self.syntax.out.start_node()
        self.syntax.split(tree.node, near, allowed_splits(tree.node, picture.width, picture.height), tree.split)
        for child in tree.children:
            self._list_node(child)
        if decision := tree.decision:
            self.syntax.coding_unit(decision.unit, near)
            self._list_residuals(decision)

    def _list_residuals(self, decision: Decision) -> None:
        unit = decision.unit
        self.qp_map.add(unit)
        if unit.qp_delta is not None:
            self.syntax.qp_delta(unit.qp_delta)
        for plane in range(3):
            if unit.cbf >> plane & 1:
                half = 1 if plane else 0
                width, height = unit.block.width >> half, unit.block.height >> half
                self.syntax.out.residual(decision.levels[plane], width, height, plane)

    def _keep(self, tree: Tree) -> None:
        if tree.decision:
            self._buffers.picture.fill(tree.node.block, self._units.add(tree.decision.unit))
        for child in tree.children:
            self._keep(child)


@kernel
def encode_ctu(encoder: CtuEncoder, x: int, y: int, rate: Rate) -> float:
    """Search and write a CTU. Return the seconds that the strategy took of that."""
    merge = encoder.search.modes.merge
    merge.seconds = 0.0
    encoder.finish(encoder.search.search(encoder.start(x, y, rate)))
    return merge.seconds
