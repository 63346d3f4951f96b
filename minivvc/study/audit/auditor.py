"""Judge strategies on the very same blocks, free of the noise of separate encodes.

One encode follows `full`, which leaves the block's samples in the CPU's caches for everyone alike. Then each audited
strategy searches the block once, from its own copy of the coarse list, and so does `full` again, in balanced order.
Most blocks are timed. On the others, compiled code runs checked.

Each strategy's list then goes through the encoder's mode decision, and the accumulator carries the result up the coding
tree. Its RD gain is how much less the CTUs cost than with no MMVD candidate at all.
"""

import gc
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.search.stage import REGULAR, CoarseEntry, CoarseList, Stage
from minivvc.encoder.config import configure
from minivvc.encoder.encoder import encode_frames
from minivvc.encoder.gop import Plan
from minivvc.encoder.options import Options
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.replay import Replay
from minivvc.run.timing import Stopwatch
from minivvc.standard.mmvd import STEPS
from minivvc.standard.unit import SIDES
from minivvc.strategy import MmvdSearch, mmvd_strategy
from minivvc.strategy.exhaustive import EXHAUSTIVE
from minivvc.strategy.finding.loader import load
from minivvc.strategy.running import Strategy
from minivvc.study.audit.accumulator import Category, RdAccumulator
from minivvc.study.audit.dataset import Dataset, RowCollector
from minivvc.study.interleaving import balanced_orders, collecting_by_hand, in_own_threads
from minivvc.video.reading.clip import Clip

CHECK_FIRST, CHECK_EVERY = 3, 7  # of the blocks of each shape
NO_STEP = "none"  # the label of CUs that are not MMVD
_COUNTS = ("frames", "blocks", "blocks_with_gain", "evaluations", "gain", "rd_gain")

Figures = dict[str, Any]
Gains = dict[Category, float]


@mmvd_strategy(compiled=True)
def idle(block: MmvdSearch) -> None:
    """Evaluate nothing."""


IDLE = load(idle)


class _AuditTest:
    """A strategy, and its counts so far."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self._checked = replace(strategy, checked=True)
        self.state: dict[Any, Any] = {}
        self.watch = Stopwatch()
        self.coarse_list: CoarseList = ()  # of the latest block
        self.evaluations = self.found_best = self.checks = 0
        self.coarse_loss: Gains = defaultdict(float)  # against `full`, by the step of its best candidate

    def search(self, stage: Stage, is_timed: bool) -> None:
        strategy = self.strategy if is_timed else self._checked
        stage.state = self.state
        stage.restart()
        strategy.activate()
        with self.watch if is_timed else Stopwatch():
            if strategy.search:
                strategy.run(stage)
        self.evaluations += stage.evaluations
        self.coarse_list = stage.coarse_list()

    def compare_coarsely(self, best: CoarseEntry, shape: tuple[int, int]) -> None:
        self.found_best += self.coarse_list[0].cost <= best.cost
        self.coarse_loss[*shape, best.step] += self.coarse_list[0].cost - best.cost


class _Auditor(RowCollector):
    """The first test evaluates nothing. What it loses is what `full` gains, and its time is the clock's own."""

    def __init__(self, strategies: Sequence[Strategy], dataset: Dataset | None) -> None:
        super().__init__(dataset)
        self.tests = [_AuditTest(strategy) for strategy in (IDLE, *strategies)]
        self.full = _AuditTest(EXHAUSTIVE)
        self.accumulator = RdAccumulator(len(self.tests))
        self.shapes = Counter[tuple[int, int]]()
        self.gainful_blocks = self.evaluations = 0
        self._orders = balanced_orders([self.full, *self.tests])
        self._costs = np.zeros(len(self.tests))  # of the latest block
        self._is_inter = False
        self._period = 0

    def start_picture(self, plan: Plan, rate: Rate) -> None:
        gc.collect()
        self._is_inter = not plan.header.is_intra
        if plan.period != self._period:
            self._period = plan.period
            for test in self.tests:
                test.state = {}

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        super().merge_pass(stage, replay)
        best, shape = stage.coarse_list()[0], stage.block[2:]
        self.shapes[shape] += 1
        self.evaluations += stage.evaluations
        is_timed = self.shapes[shape] > CHECK_FIRST and self.shapes[shape] % CHECK_EVERY > 0
        with stage.aside():
            for test in next(self._orders) if is_timed else self.tests:
                test.search(stage, is_timed)

        self.gainful_blocks += best.step != REGULAR
        for index, test in enumerate(self.tests):
            verdict = replay.verdict(test.coarse_list)
            self._costs[index] = verdict.cost
            test.checks += verdict.checks
            if best.step != REGULAR:
                test.compare_coarsely(best, shape)

    def decided(self, decision: Decision, prediction: NDArray[np.int32]) -> None:
        super().decided(decision, prediction)
        if self._is_inter:
            self.accumulator.add_block(decision.unit, self._costs - decision.cost)

    def compared(self, tried: list[Tree], best: Tree) -> None:
        if self._is_inter:
            self.accumulator.add_node(tried, best)

    def finish_ctu(self, tree: Tree, rate: Rate) -> None:
        super().finish_ctu(tree, rate)
        if self._is_inter:
            self.accumulator.add_ctu(tree, rate.lagrangian)


def audit_clip(
    clip: Clip, strategies: Sequence[Strategy], options: Options, dataset: Dataset | None, on_frame: Callable[[], None]
) -> Figures:
    """Audit one clip at one QP. Shares are in percent, and None if `full` gained nothing."""
    auditor, frames = _Auditor(strategies, dataset), 0
    with collecting_by_hand():
        for _ in encode_frames(clip.frames, configure(options, EXHAUSTIVE, clip.video), auditor):
            frames += 1
            on_frame()
    idle, *tests = auditor.tests
    rd_gains, *rd_losses = (
        {place: float(losses[index]) for place, losses in auditor.accumulator.losses.items()}
        for index in range(len(auditor.tests))
    )
    blocks, rd_gain, coarse_gain = auditor.shapes.total(), sum(rd_gains.values(), 0.0), sum(idle.coarse_loss.values())
    overhead = idle.watch.take().cpu
    *_, background, full = auditor.full.watch.take()

    def figures(test: _AuditTest, rd_loss: Gains) -> Figures:
        *_, others, own = test.watch.take()
        own = max(own - overhead, 0) if test.strategy.search else 0
        return {
            "strategy": test.strategy.name,
            "rd_gain_kept": _percent(rd_gain - sum(rd_loss.values()), rd_gain),
            **_breakdown("rd_lost", rd_loss, rd_gain, NO_STEP),
            "extra_checks": (test.checks - idle.checks) / blocks if blocks else None,
            "evaluations": test.evaluations,
            "search_ratio": _percent(test.evaluations, auditor.evaluations),
            "gain_kept": _percent(coarse_gain - sum(test.coarse_loss.values()), coarse_gain),
            "found_best": _percent(test.found_best, auditor.gainful_blocks),
            **_breakdown("lost", test.coarse_loss, coarse_gain),
            "time_ratio": _percent(own, full - overhead),
            # The decoder and the progress bar have threads too, which run during `full` as much as during this.
            "other_threads_ratio": _percent(in_own_threads(others, max(background, 0)), full - overhead),
            "interpreted": test.strategy.is_interpreted,
        }

    return {
        "frames": frames,
        "qp": options.qp,
        "preset": options.preset,
        "blocks": blocks,
        "blocks_with_gain": auditor.gainful_blocks,
        "evaluations": auditor.evaluations,
        "rd_gain": rd_gain,
        **_breakdown("rd_gain", rd_gains, rd_gain, NO_STEP),
        "gain": coarse_gain,
        **_breakdown("gain", idle.coarse_loss, coarse_gain),
        "strategies": list(map(figures, tests, rd_losses)),
    }


def mean_of(runs: Sequence[Figures]) -> Figures:
    """Combine several audits. Counts are added up, and shares are averaged, so every clip and QP weighs the same."""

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


def _breakdown(name: str, gains: Gains, total: float, *other_steps: str) -> Figures:
    by_size = dict.fromkeys(map(str, SIDES), 0.0)
    by_step = dict.fromkeys([*map(str, STEPS), *other_steps], 0.0)
    by_shape = {f"{width}x{height}": 0.0 for width in SIDES for height in SIDES}
    for (width, height, step), gain in gains.items():
        by_size[str(max(width, height))] += gain
        by_step[NO_STEP if step is None else str(step)] += gain
        by_shape[f"{width}x{height}"] += gain
    return {
        f"{name}_by_{key}": {label: _percent(gain, total) for label, gain in parts.items()}
        for key, parts in (("size", by_size), ("step", by_step), ("shape", by_shape))
    }


def _percent(part: float, whole: float) -> float | None:
    return 100 * (part / whole) if whole > 0 else None
