"""A program that touches what this release added to the public surface, and prints what it found as JSON."""

import json
import sys
from typing import NamedTuple

import minivvc
from minivvc.strategy import DIRECTIONS, Direction, compilable, is_compiled, mmvd_strategy
from minivvc.testing import best_candidate, evaluated, shifted_block
from minivvc_strategies import Criterion, fast23, ranger


@compilable
class Margin(NamedTuple):
    factor: float = 1.03

    def admits(self, cost, best):
        return cost < self.factor * best


@mmvd_strategy(compiled=True)
def careful(block, *, steps: int = 2):
    for base in block.bases:
        for step in range(steps):
            responses = Criterion().responses(base, step)
            for direction in DIRECTIONS:
                if responses[direction] <= 0:
                    continue
                if Margin().admits(block.measure(base, step, direction), block.coarse_list[0].cost):
                    block.evaluate(base, step, direction)
        if not is_compiled():
            block.note(base, 0, Direction.UP, "plain")


found = {}
for name, strategy in {"careful": careful, "fast23": fast23, "ranger": ranger}.items():
    strategy(block := shifted_block(x=0.5, size=(32, 16)))
    found[name] = [best_candidate(block), len(evaluated(block)) < 32]

clip = sys.argv[1]
calls = []
options = {"open_gop": True, "intra_period": 4, "tools": {"scenes": False}, "no_audio": True, "jobs": "auto"}
result = minivvc.encode(clip, "rate.mkv", bitrate="40k", progress=lambda *call: calls.append(call), **options)
found["stats"] = result.stats
found["progress"] = calls[-1]
found["closed"] = minivvc.encode(clip, closed_gop=True, mmvd_strategy=careful, frames=3).stats["options"]["open_gop"]
found["audit"] = minivvc.audit(clip, [minivvc.sweep(careful, steps=[1, 2])], qp=[27, 37], frames=3)
found["bench"] = minivvc.bench(clip, "from-python", [careful], frames=3, repeats=2, metrics="psnr")
found["report"] = minivvc.report("from-python")["summary"] == found["bench"]["summary"]
try:
    minivvc.encode(clip, qp=64)
except minivvc.UsageError as error:
    found["error"] = isinstance(error, minivvc.MinivvcError)
print(json.dumps(found))
