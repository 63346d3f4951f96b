"""The audit: judge strategies on the very same blocks, free of the noise of separate encodes.

One encode follows `full`, which leaves the block's samples in the CPU's caches for everyone alike. Then each audited
strategy searches the block once, from its own copy of the coarse list, and so does `full` again, in balanced order.
A strategy's gain is how far it lowers the block's best coarse cost. Most blocks are timed. On the others, compiled
code runs checked.
"""

import gc
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from minivvc.encoder.gop import Plan
from minivvc.encoder.options import Options
from minivvc.encoder.period import encode_frames
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.setup import set_up
from minivvc.jit.clock import Stopwatch
from minivvc.standard.mmvd import STEPS
from minivvc.standard.unit import SIDES
from minivvc.strategy import MmvdSearch, mmvd_strategy
from minivvc.strategy.exhaustive import EXHAUSTIVE
from minivvc.strategy.loader import load
from minivvc.strategy.running import Strategy
from minivvc.strategy.stage import REGULAR, Stage
from minivvc.study.audit.dataset import Dataset, RowCollector
from minivvc.study.turns import balanced_orders, collecting_by_hand
from minivvc.video.clip import Clip

CHECK_FIRST, CHECK_EVERY = 3, 7  # of the blocks of each shape
_COUNTS = ("frames", "blocks", "blocks_with_gain", "evaluations", "gain")

Figures = dict[str, Any]
Gains = dict[tuple[int, int, int], float]  # by the block's width and height, and the best candidate's step


@mmvd_strategy(compiled=True)
def idle(block: MmvdSearch) -> None:
    """Its time is that of the clock and of the call, which is taken off everyone's."""


IDLE = load(idle)


class _Score:
    def __init__(self, strategy: Strategy) -> None:
        self.strategy, self._checked = strategy, replace(strategy, checked=True)
        self.state: dict[Any, Any] = {}
        self.evaluations = self.found_best = 0
        self.lost: Gains = defaultdict(float)
        self.watch = Stopwatch()

    def search(self, stage: Stage, is_timed: bool) -> None:
        strategy = self.strategy if is_timed else self._checked
        stage.state = self.state
        stage.restart()
        strategy.activate()
        with self.watch if is_timed else Stopwatch():
            if strategy.search:
                strategy.run(stage)
        self.evaluations += int(stage.record["evaluations"])


class _Auditor(RowCollector):
    def __init__(self, strategies: Sequence[Strategy], dataset: Dataset | None) -> None:
        super().__init__(dataset)
        self.scores = [_Score(strategy) for strategy in strategies]
        self.full, self.idle = _Score(EXHAUSTIVE), _Score(IDLE)
        self._orders = balanced_orders([self.full, self.idle, *self.scores])
        self.shapes = Counter[tuple[int, int]]()
        self.gainful_blocks = self.evaluations = 0
        self.gain: Gains = defaultdict(float)

    def start_picture(self, number: int, plan: Plan, rate: Rate) -> None:
        gc.collect()
        for score in self.scores if plan.header.is_intra else []:
            score.state = {}

    def merge_pass(self, stage: Stage) -> None:
        super().merge_pass(stage)
        winner, shape = stage.coarse_list()[0], stage.block[2:]
        best = winner.cost
        place, is_gainful = (*shape, winner.step), winner.step != REGULAR
        self.shapes[shape] += 1
        self.evaluations += int(stage.record["evaluations"])
        if is_gainful:
            self.gainful_blocks += 1
            self.gain[place] += float(stage.views["merge_costs"].min()) - best
        is_timed = self.shapes[shape] > CHECK_FIRST and self.shapes[shape] % CHECK_EVERY > 0
        with stage.aside():
            for score in next(self._orders) if is_timed else self.scores:
                score.search(stage, is_timed)
                if is_gainful:
                    reached = stage.coarse_costs.item(0)
                    score.found_best += reached <= best
                    score.lost[place] += reached - best


def audit_clip(
    clip: Clip, strategies: Sequence[Strategy], options: Options, dataset: Dataset | None, on_frame: Callable[[], None]
) -> Figures:
    """Of one clip at one QP. Shares are in percent, and None if `full` had nothing to share."""
    auditor, frames = _Auditor(strategies, dataset), 0
    with collecting_by_hand():
        for _ in encode_frames(clip.frames, set_up(options, EXHAUSTIVE, clip.video), auditor):
            frames += 1
            on_frame()
    total = sum(auditor.gain.values())
    (overhead, _), (full, background) = auditor.idle.watch.take(), auditor.full.watch.take()

    def figures(score: _Score) -> Figures:
        own, others = score.watch.take()
        own = max(own - overhead, 0) if score.strategy.search else 0
        return {
            "strategy": score.strategy.name,
            "evaluations": score.evaluations,
            "search_ratio": _percent(score.evaluations, auditor.evaluations),
            "gain_kept": _percent(total - sum(score.lost.values()), total),
            "found_best": _percent(score.found_best, auditor.gainful_blocks),
            **_breakdown("lost", score.lost, total),
            "time_ratio": _percent(own, full - overhead),
            # The decoder and the progress bar have threads too, which run during `full` as much as during this.
            "other_threads_ratio": _percent(max(others - background, 0), full - overhead),
            "interpreted": score.strategy.is_interpreted,
        }

    return {
        "frames": frames,
        "qp": options.qp,
        "preset": options.preset,
        "blocks": auditor.shapes.total(),
        "blocks_with_gain": auditor.gainful_blocks,
        "evaluations": auditor.evaluations,
        "gain": total,
        **_breakdown("gain", auditor.gain, total),
        "strategies": [figures(score) for score in auditor.scores],
    }


def mean_of(runs: Sequence[Figures]) -> Figures:
    """Counts are added up. Each share is the mean of those that exist, so every clip and QP weighs the same."""

    def combined(key: str, values: list[Any]) -> Any:
        known = [value for value in values if value is not None]
        if key in _COUNTS:
            return sum(values)
        if key == "strategies":
            return [mean_of(rows) for rows in zip(*values, strict=True)]
        if known and isinstance(known[0], dict):
            return mean_of(known)
        if known and isinstance(known[0], float):
            return fmean(known)
        return known[0] if len(set(known)) == 1 else None

    return {key: combined(key, [run[key] for run in runs]) for key in runs[0]}


def _breakdown(name: str, gains: Gains, total: float) -> Figures:
    by_size, by_step = dict.fromkeys(map(str, SIDES), 0.0), dict.fromkeys(map(str, STEPS), 0.0)
    by_shape = {f"{width}x{height}": 0.0 for width in SIDES for height in SIDES}
    for (width, height, step), gain in gains.items():
        by_size[str(max(width, height))] += gain
        by_step[str(step)] += gain
        by_shape[f"{width}x{height}"] += gain
    return {
        f"{name}_by_{key}": {label: _percent(gain, total) for label, gain in parts.items()}
        for key, parts in (("size", by_size), ("step", by_step), ("shape", by_shape))
    }


def _percent(part: float, whole: float) -> float | None:
    return 100 * (part / whole) if whole > 0 else None
