"""The audit: judge strategies on the very same blocks, free of the noise of separate encodes.

One encode follows `full`. Each audited strategy searches every block again, from its own copy of the coarse
list. Its gain is how far it lowers the block's best coarse cost. Compiled code runs checked, on every block.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from minivvc.encoder.gop import Plan
from minivvc.encoder.observer import Observer
from minivvc.encoder.options import Options
from minivvc.encoder.period import encode_frames
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.setup import set_up
from minivvc.standard.mmvd import STEPS
from minivvc.standard.unit import SIDES
from minivvc.strategy.exhaustive import EXHAUSTIVE
from minivvc.strategy.running import Strategy
from minivvc.strategy.stage import REGULAR, Stage
from minivvc.video.clip import Clip


class _Score:
    def __init__(self, strategy: Strategy) -> None:
        self.strategy = replace(strategy, checked=True)
        self.state: dict[Any, Any] = {}
        self.evaluations = self.found_best = 0
        self.lost: dict[tuple[int, int], float] = defaultdict(
            float
        )  # gain, by block size and the best candidate's step


class _Auditor(Observer):
    def __init__(self, strategies: Sequence[Strategy]) -> None:
        self.scores = [_Score(strategy) for strategy in strategies]
        self.blocks = self.gainful_blocks = self.evaluations = 0
        self.gain: dict[tuple[int, int], float] = defaultdict(float)

    def start_picture(self, number: int, plan: Plan, rate: Rate) -> None:
        for score in self.scores if plan.header.is_intra else []:
            score.state = {}

    def merge_pass(self, stage: Stage) -> None:
        costs, (best, winner) = stage.evaluated(), stage.coarse_list()[0]
        place, is_gainful = (max(stage.block[2:]), winner.step), winner.step != REGULAR
        self.blocks += 1
        self.evaluations += len(costs)
        if is_gainful:
            self.gainful_blocks += 1
            self.gain[place] += stage.views["merge_costs"].min() - best
        for score in self.scores:
            with stage.aside():
                stage.state = score.state
                stage.restart()
                if score.strategy.search:
                    score.strategy.run(stage)
                score.evaluations += int(stage.record["evaluations"])
                if is_gainful:
                    score.found_best += int(stage.coarse_costs[0] <= best)
                    score.lost[place] += stage.coarse_costs[0] - best


def audit(
    clip: Clip, strategies: Sequence[Strategy], options: Options, progress: Callable[[int, int | None], None]
) -> dict[str, Any]:
    """The content of the audit's JSON file. Shares are in percent, and None if `full` had nothing to share."""
    auditor = _Auditor(strategies)
    frames = 0
    for frames, _ in enumerate(encode_frames(clip.frames, set_up(options, EXHAUSTIVE, clip.video), auditor), 1):
        progress(frames, clip.expected_frames)
    total = sum(auditor.gain.values())

    def breakdown(gains: dict[tuple[int, int], float], name: str) -> dict[str, Any]:
        by_size = {str(size): sum(gains.get((size, step), 0) for step in STEPS) for size in SIDES}
        by_step = {str(step): sum(gains.get((size, step), 0) for size in SIDES) for step in STEPS}
        return {
            f"{name}_by_{key}": {label: _percent(gain, total) for label, gain in parts.items()}
            for key, parts in (("size", by_size), ("step", by_step))
        }

    return {
        "frames": frames,
        "qp": options.qp,
        "preset": options.preset,
        "blocks": auditor.blocks,
        "blocks_with_gain": auditor.gainful_blocks,
        "evaluations": auditor.evaluations,
        "gain": total,
        **breakdown(auditor.gain, "gain"),
        "strategies": [
            {
                "strategy": score.strategy.name,
                "evaluations": score.evaluations,
                "search_ratio": _percent(score.evaluations, auditor.evaluations),
                "gain_kept": _percent(total - sum(score.lost.values()), total),
                "found_best": _percent(score.found_best, auditor.gainful_blocks),
                **breakdown(score.lost, "lost"),
            }
            for score in auditor.scores
        ],
    }


def _percent(part: float, whole: float) -> float | None:
    return 100 * (part / whole) if whole else None
