"""Random legal decisions in place of the searches, so that rare paths meet the decoder.

For a long run, give a number of seeds: `python tests/random_decisions.py 100`.
"""

import random
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

from helpers import encode_exactly, moving, noise

from minivvc.dsp.search.merge import MOVED, REFINED, SPARE
from minivvc.encoder.ctu import CtuEncoder
from minivvc.encoder.lookahead.adaptive_qp import Propagation
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.tree import TreeSearch
from minivvc.jit.compiler import kernel, shared
from minivvc.standard.amvp import amvp_mode, vector_predictors
from minivvc.standard.intra import direction_of
from minivvc.standard.mmvd import moved
from minivvc.standard.motion import UNUSED, Motion, Vector
from minivvc.standard.tree import HORIZONTAL, NONE, VERTICAL, Node, allowed_splits, children
from minivvc.standard.unit import Amvp, Intra, Merge, Mmvd, Mode


@kernel
def start_ctu(encoder: CtuEncoder, x: int, y: int, rate: Rate) -> Node:
    return encoder.start(x, y, rate)


@kernel
def finish_ctu(encoder: CtuEncoder, tree: Tree) -> None:
    encoder.finish(tree)


@kernel
def start_block(search: TreeSearch, node: Node) -> RdCheck:
    check = RdCheck(search.buffers, search.estimator, node, search.buffers.picture.neighbours(node.block), None)
    if not search.buffers.picture.is_intra:
        search.modes.merge.coarse_pass(check)
    return check


@kernel
def as_amvp(check: RdCheck, motion: Motion) -> Amvp:
    return amvp_mode(motion, vector_predictors(check.buffers.picture, check.block, check.near))


@kernel
def code_block(check: RdCheck, mode: Mode, planes: int) -> Tree:
    check.try_mode(mode, planes)
    tree = Tree(check.node, NONE, 0.0, (), check.decision())
    check.buffers.place(tree)
    return tree


class RandomTree:
    """Stands in for the search of a CTU. Nothing that it chooses is revised, so all that it notes is really coded."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.seen = defaultdict(set)

    def __call__(self, encoder, x, y, rate):
        self.parts, self.buffers, self.stage = encoder.search, encoder.search.buffers, encoder.search.modes.merge.stage
        self.in_use = []  # objects of Python's, which compiled code points at
        finish_ctu(encoder, self.search(start_ctu(encoder, x, y, rate)))
        return 0.0  # the strategy's seconds

    def shared(self, value):
        self.in_use.append(value := shared(value))
        return value

    def qps(self):
        """A stand-in for `Propagation.qps`, with jumps of every size."""
        usual = Propagation.qps

        def jumpy(*arguments):
            qps = usual(*arguments)
            qps.flat = [
                qp + self.random.choice((0, 0, 1, -2, 4, -5, self.random.randrange(64) - qp)) for qp in qps.flat
            ]
            qps = qps.clip(0, 63)
            self.seen["qp"].update(qps.flat)
            return qps

        return jumpy

    def search(self, node):
        picture, estimator, choose = self.buffers.picture, self.parts.estimator, self.random.choice
        allowed = allowed_splits(node, picture.width, picture.height)
        _, _, width, height = node.block
        slimmer = VERTICAL if width < height else HORIZONTAL  # or 8x64 would be rare
        split = choose([*allowed, *[slimmer] * 2 * (slimmer in allowed and width != height)])
        self.seen["split"].add((split.name, "inside" if NONE in allowed else "at the edge", picture.header.is_intra))
        if split is not NONE:
            parts = [self.search(self.shared(child)) for child in children(node, split, picture.width, picture.height)]
            return self.shared(Tree(node, split, 0, parts))

        check = start_block(self.parts, node)
        mode, rate = self.shared(self.mode(check)), estimator.rate
        if self.random.random() < 0.5:  # no real lambda would keep all these levels
            estimator.set_rate(Rate(rate.qp, rate.chroma_qp, 1e-3, rate.chroma_weight, rate.nominal_qp))
            tree = code_block(check, mode, self.random.randrange(8))
            estimator.set_rate(rate)
        else:
            tree = code_block(check, mode, choose((0, 0, 7)))
        self.note(tree.decision.unit, check.block_buffers.merged)
        return tree

    def note(self, unit, merged):
        kind, shape, refiners = unit.kind.name, unit.block[2:], self.buffers.refiners
        self.seen["cbf"].add((kind, unit.cbf))
        self.seen["intra shape" if kind == "INTRA" else "inter shape"].add(shape)
        self.seen["residual shape"].update([shape] * (unit.cbf == 7))
        if kind == "INTRA":
            edge, tilt = direction_of(unit.mode.luma, *shape)
            self.seen["wide angle"].update([(edge, tilt)] * (unit.mode.luma > 1 and tilt > 16))
            return
        self.seen[f"{kind} weights"].add(unit.motion.weights)
        slot = unit.mode.candidate if kind == "MERGE" else SPARE
        if merged.states[slot] in (REFINED, MOVED):
            rows, columns = (-(-side // 16) for side in shape[::-1])
            for x, y, matches in merged.offsets[slot, :rows, :columns].reshape(-1, 3).tolist():
                tools = ["DMVR"] * bool(x or y) + ["BDOF"] * (refiners.bdof and not matches)
                self.seen["refined"].add((kind, *tools))
                self.seen["dmvr offset"].update((x, y))
                self.seen["refined shape"].add(shape)

    def mode(self, check):
        picture, choose = self.buffers.picture, self.random.choice
        kind = "intra" if picture.header.is_intra else choose(("intra", "amvp", "amvp", "merge", "merge", "mmvd"))
        if kind == "intra":
            mode = Intra(choose(range(67)), choose(range(5)))
            self.seen["luma"].add(mode.luma)
            self.seen["chroma"].add(mode.chroma)
            return mode
        if kind == "amvp":
            return as_amvp(check, self.motion(check.block))
        candidates = self.stage.merge_list
        base, step, direction = choose(range(2)), choose(range(8)), choose(range(4))
        start = candidates[base][0]
        motion = moved(start, self.stage.offset_tables[start.l0.ref + 1][start.l1.ref + 1][step][direction])
        if kind == "mmvd" and motion:
            self.seen["mmvd"].add((base, step, direction))
            return Mmvd(base, step, direction, motion)
        index = choose(range(len(candidates)))
        self.seen["origin"].add(candidates[index][1])
        return Merge(index, candidates[index][0])

    def motion(self, block):
        picture, choose = self.buffers.picture, self.random.choice
        reach = choose((0, 1, 3, 3, 20, 20, 300, 2000, 32767))  # quarter samples, up to far outside the picture
        l0, l1 = (
            Vector(choose((0, *range(len(side)))), *(4 * self.random.randint(-reach, reach) for _ in "xy"))
            for side in picture.distances
        )
        bcw = choose(range(picture.bcw_choices)) if block.width * block.height >= 256 else 0
        return choose((Motion(l0, UNUSED), Motion(UNUSED, l1), Motion(l0, l1), Motion(l0, l1, bcw)))


RUNS = [
    {"qp": 30, "preset": "slow"},
    {"qp": 38, "preset": "slow", "low_delay": True, "bit_depth": 8},
    {"qp": 45, "preset": "medium", "gop": 4, "mmvd_table": 2, "intra_period": 11, "tools": {"bdof": False}},
    {"qp": 3, "preset": "faster", "gop": 7, "tools": {"dmvr": False, "bdof": True, "rdoq": False}},
    {"qp": 56, "preset": "slow", "low_delay": True, "mmvd_table": 2, "tools": {"tmvp": False, "deblock": False}},
    {"qp": 25, "preset": "slow", "gop": 8, "bit_depth": 8, "tools": {"bcw": False}},
    {"qp": 35, "preset": "fast", "tools": {"bt": False, "aqp": False, "mctf": False}},
    {"qp": 33, "preset": "slow", "gop": 4, "intra_period": 6, "open_gop": True},
]


def encode_randomly(folder, seed, runs=RUNS):
    """Check each run against FFmpeg. Returns what was coded, and the streams."""
    tree = RandomTree(seed)
    size = 200 - 8 * (seed % 5), 136 + 8 * (seed % 7)
    clip = moving(*size, 12, seed) + noise(*size, 2, seed)
    with patch("minivvc.encoder.picture._encode_ctu", tree), patch.object(Propagation, "qps", tree.qps()):
        streams = [encode_exactly(clip, folder, **options).data for options in runs]
    return tree.seen, streams


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        count = sum(len(encode_randomly(Path(temporary), seed)[1]) for seed in range(int(sys.argv[1])))
    print(f"FFmpeg decodes all {count} streams exactly")
