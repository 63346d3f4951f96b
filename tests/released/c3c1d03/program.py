"""A program that touches the whole public surface, and prints what it found as JSON."""

import json
import sys
from functools import partial

import numpy as np

import minivvc
from minivvc.strategy import (
    DIRECTIONS,
    LANES,
    MARGIN,
    Direction,
    Kind,
    add_up,
    clamp,
    compiled,
    load,
    mmvd_strategy,
    repeat,
    scratch,
    store,
    view_of,
)
from minivvc.testing import best_candidate, decided, evaluated, shifted_block
from minivvc_strategies import Criterion, newton, scout, search


class OnlySideways(Criterion):
    def skipped(self, base, step):
        return (Direction.DOWN, Direction.UP), (Direction.DOWN, Direction.UP)


@compiled(lean=True, small=True)
def slope(handle):
    view, row = view_of(handle), scratch(1, LANES)
    window = view.references[0]
    store(row, 0, 0, clamp(load(window, MARGIN, MARGIN + 1) - load(window, MARGIN, MARGIN), -99, 99))
    return add_up(abs(load(row, 0, 0)) + repeat(1))


@mmvd_strategy
def curious(block, *, steps: int = 2):
    seen = [block.x, block.y, block.width, block.height, block.picture_number, block.qp, block.temporal_layer]
    seen += [block.bit_depth, block.bit_cost, block.best_cost, block.last_cost, block.watched, block.original.sum()]
    for motion, cost, rank in block.candidates:
        seen += [motion.l0.ref, motion.l1.x, motion.bcw, min(cost, 1e9), rank]
    for unit in filter(None, (block.parent, block.left, block.above)):
        seen += [unit.x, unit.width, unit.kind, unit.skip, unit.has_residual, unit.motion.l0.y, unit.mmvd.step]
    for base in block.bases:
        seen += [base.index, base.rank, base.cost, base.satd, base.prediction.sum(), *base.weights]
        seen += [base.offsets[1][Direction.UP][0].y, len(base.references), slope(base.handle)]
        seen += [block.bits(base, 0, direction) for direction in DIRECTIONS]
        block.note(base, 0, Direction.LEFT, "seen")
    assert np.isfinite(seen).all()
    block.state["blocks"] = block.state.get("blocks", 0) + 1
    search(block, fast2=True, criterion=OnlySideways(), steps=steps)


found = {}
for name, strategy in {"curious": curious, "newton": partial(newton, optimism=1.5), "scout": scout}.items():
    strategy(block := shifted_block(x=0.5, size=32, left=decided(Kind.MERGE, skip=True)))
    found[name] = [best_candidate(block), sorted({direction for _, _, direction in evaluated(block)})]

clip = sys.argv[1]
options = {"qp": 27, "gop": 2, "intra_period": 4, "tools": {"bdof": False}, "frames": 6, "verify": True}
found["stats"] = minivvc.encode(clip, mmvd_strategy=partial(curious, steps=3), **options).stats
found["audit"] = minivvc.audit(clip, [curious, "scout,tries=1,2"], qp=[27, 37], frames=3)
found["bench"] = minivvc.bench(clip, "from-python", [curious], frames=3, repeats=2)
print(json.dumps(found))
