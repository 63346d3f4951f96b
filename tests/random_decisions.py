"""Random legal decisions in place of the searches, so that rare paths meet the decoder."""

import random
from collections import defaultdict
from unittest.mock import patch

from helpers import encode_exactly, moving, noise

from minivvc.encoder.amvp_search import AmvpSearch
from minivvc.encoder.contest import Contest
from minivvc.standard.merge import merge_list
from minivvc.standard.mmvd import moved, offset_table
from minivvc.standard.motion import UNUSED, Motion, Vector
from minivvc.standard.unit import Intra, Merge, Mmvd


class RandomTree:
    """Stands in for `search_tree`. Nothing that it returns is revised, so all that it notes is really coded."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.seen = defaultdict(set)

    def __call__(self, context, block, hints):
        picture = context.picture
        if not picture.contains(block) or (block.size > 8 and self.random.random() < 0.65):
            return 0, [decision for quarter in picture.quarters(block) for decision in self(context, quarter, hints)[1]]
        contest = Contest(context, block, picture.neighbours(block))
        if self.random.random() < 0.5:  # no lambda would keep all these levels
            usual, context.quantiser = context.quantiser, context.quantiser._replace(lagrangian=1e-3)
            context.lagrangian = 1e-3
            contest.enter(self.mode(contest), planes=self.random.randrange(8))
            context.quantiser, context.lagrangian = usual, usual.lagrangian
        else:
            contest.enter(self.mode(contest), planes=self.random.choice((0, 0, 7)))
        self.seen["coded"].add((contest.unit.kind, contest.unit.coded))
        self.seen["size"].add(block.size)
        return 0, [contest.adopt()]

    def mode(self, contest):
        context, choose = contest.context, self.random.choice
        picture, sequence = context.picture, context.setup.sequence
        kind = "intra" if picture.header.is_intra else choose(("intra", "amvp", "amvp", "merge", "merge", "mmvd"))
        if kind == "intra":
            mode = Intra(choose(range(67)), choose(range(5)))
            self.seen["luma"].add(mode.luma)
            self.seen["chroma"].add(mode.chroma)
            return mode
        if kind == "amvp":
            return AmvpSearch(contest).mode_for(self.motion(picture, contest.block))
        candidates = merge_list(picture, contest.block, contest.near)
        base, step, direction = choose(range(2)), choose(range(8)), choose(range(4))
        start = candidates[base][0]
        distances = [picture.distances[n][v.ref] if v.ref >= 0 else 0 for n, v in enumerate(start[:2])]
        motion = moved(start, offset_table(*distances, sequence.mmvd_table)[step][direction])
        if kind == "mmvd" and motion:
            self.seen["mmvd"].add((base, step, direction))
            self.seen["mmvd weights"].add(motion.weights)
            return Mmvd(base, step, direction, motion)
        index = choose(range(len(candidates)))
        self.seen["origin"].add(candidates[index][1])
        self.seen["merge weights"].add(candidates[index][0].weights)
        return Merge(index, candidates[index][0])

    def motion(self, picture, block):
        choose = self.random.choice
        reach = choose((0, 1, 3, 3, 20, 20, 300, 2000, 32767))  # quarter samples, up to far outside the picture
        l0, l1 = (
            Vector(choose(range(len(side))), *(4 * self.random.randint(-reach, reach) for _ in "xy"))
            for side in picture.distances
        )
        bcw = choose(range(5 if picture.looks_back_only else 3)) if block.size >= 16 else 0
        motion = choose((Motion(l0, UNUSED), Motion(UNUSED, l1), Motion(l0, l1, bcw), Motion(l0, l1, bcw)))
        self.seen["amvp weights"].add(motion.weights)
        return motion


RUNS = [
    {"qp": 30, "preset": "slow"},
    {"qp": 38, "preset": "slow", "low_delay": True, "bit_depth": 8},
    {"qp": 45, "preset": "medium", "gop": 4, "mmvd_table": 2, "intra_period": 11},
    {"qp": 3, "preset": "faster", "gop": 7},
    {"qp": 56, "preset": "slow", "low_delay": True, "mmvd_table": 2},
]


def encode_randomly(folder, seed, runs=RUNS):
    """Check each run against FFmpeg, and return what was coded."""
    tree = RandomTree(seed)
    clip = moving(200, 136, 12, seed) + noise(200, 136, 2, seed)
    with patch("minivvc.encoder.picture.search_tree", tree):
        for options in runs:
            encode_exactly(clip, folder, **options)
    return tree.seen
