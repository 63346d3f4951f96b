"""Judge strategies on the very same blocks, free of the noise of separate encodes.

One encode follows `full`, which leaves the block's samples in the CPU's caches for everyone alike. Then each audited
strategy searches the block once, from its own copy of the coarse list, and so does `full` again, in balanced order.
The first block of each shape is a warm-up, and is not timed.

Each strategy's list then goes through the encoder's mode decision, and the accumulator carries the result up the coding
tree. Its RD gain is how much less the CTUs cost than with no MMVD candidate at all.
"""

import gc
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.search.stage import CoarseList, Stage
from minivvc.encoder.config import configure
from minivvc.encoder.encoder import encode_frames
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.options import Options
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.replay import Replay
from minivvc.run.timing import Stopwatch
from minivvc.standard.mmvd import STEPS
from minivvc.standard.unit import SIDES
from minivvc.strategy import MmvdSearch, mmvd_strategy
from minivvc.strategy.exhaustive import EXHAUSTIVE
from minivvc.strategy.finding.loader import load
from minivvc.strategy.running import Strategy
from minivvc.study.audit.accumulator import Category, Losses, RdAccumulator
from minivvc.study.audit.dataset import Dataset, RowCollector
from minivvc.study.interleaving import balanced_orders, collecting_by_hand
from minivvc.video.reading.clip import Clip

NO_STEP = "none"  # the label of CUs that are not MMVD

Figures = dict[str, Any]
Gains = list[tuple[Category, float]]  # in bits


@mmvd_strategy(compiled=True)
def idle(block: MmvdSearch) -> None:
    """Evaluate nothing."""


IDLE = load(idle)


class _AuditTest:
    """A strategy, and its counts so far."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.state: dict[Any, Any] = {}
        self.watch = Stopwatch()
        self.coarse_list: CoarseList = ()  # of the latest block
        self.evaluations = self.checks = 0

    def search(self, stage: Stage, is_timed: bool) -> None:
        stage.state = self.state
        stage.restart()
        with self.watch if is_timed else Stopwatch():
            if self.strategy.search:
                self.strategy.run(stage)
        self.evaluations += stage.evaluations
        self.coarse_list = stage.coarse_list()


class _Auditor(RowCollector):
    """The first test evaluates nothing. What it loses is what `full` gains, and its time is the clock's own."""

    def __init__(self, strategies: Sequence[Strategy], dataset: Dataset | None) -> None:
        super().__init__(dataset)
        self.tests = [_AuditTest(strategy) for strategy in (IDLE, *strategies)]
        self.full = _AuditTest(EXHAUSTIVE)
        self.accumulator = RdAccumulator(len(self.tests))
        self.shapes = Counter[tuple[int, int]]()
        self._orders = balanced_orders([self.full, *self.tests])
        self._costs = np.zeros(len(self.tests))  # of the latest block
        self._is_inter = False
        self._period = 0

    def start_picture(self, parameters: PictureParameters, rate: Rate) -> None:
        gc.collect()
        plan = parameters.plan
        self._is_inter = not plan.header.is_intra
        if plan.period != self._period:
            self._period = plan.period
            for test in self.tests:
                test.state = {}

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        super().merge_pass(stage, replay)
        shape = stage.block[2:]
        self.shapes[shape] += 1
        with stage.aside():
            for test in next(self._orders):
                test.search(stage, is_timed=self.shapes[shape] > 1)
        for index, test in enumerate(self.tests):
            verdict = replay.verdict(test.coarse_list)
            self._costs[index] = verdict.cost
            test.checks += verdict.checks

    def decided(self, decision: Decision, check: RdCheck) -> None:
        super().decided(decision, check)
        if self._is_inter:
            self.accumulator.add_block(decision.unit, self._costs - decision.cost)

    def compared(self, tried: list[Tree], best: Tree) -> None:
        if self._is_inter:
            self.accumulator.add_node(tried, best)

    def finish_ctu(self, tree: Tree, rate: Rate) -> None:
        super().finish_ctu(tree, rate)
        if self._is_inter:
            self.accumulator.add_ctu(tree, rate.lagrangian)


class Sums(NamedTuple):
    """What one encode adds up. Each array has an entry for `idle`, one for each strategy, and last one for `full`."""

    frames: int
    blocks: int
    evaluations: NDArray[np.int64]
    checks: NDArray[np.int64]
    seconds: NDArray[np.float64]
    losses: dict[Category, Losses]  # these have no entry for `full`, which loses nothing


def audit_clip(
    clip: Clip, strategies: Sequence[Strategy], options: Options, dataset: Dataset | None, on_frame: Callable[[], None]
) -> Sums:
    """Audit one clip at one QP."""
    auditor, frames = _Auditor(strategies, dataset), 0
    with collecting_by_hand():
        for _ in encode_frames(clip.frames, configure(options, EXHAUSTIVE, clip.video), auditor):
            frames += 1
            on_frame()
    counts = [(test.evaluations, test.checks, test.watch.take().cpu) for test in (*auditor.tests, auditor.full)]
    evaluations, checks, seconds = map(np.array, zip(*counts, strict=True))
    return Sums(frames, auditor.shapes.total(), evaluations, checks, seconds, auditor.accumulator.losses)


def pooled(encodes: Sequence[Sums], strategies: Sequence[Strategy]) -> Figures:
    """Add up some encodes, and only then take shares. Those are in percent, and None if `full` has nothing to share."""
    *counts, losses = zip(*encodes, strict=True)
    frames, blocks, evaluations, checks, seconds = (np.sum(each, axis=0).tolist() for each in counts)

    def lost_by(test: int) -> Gains:
        return [(category, float(loss[test])) for each in losses for category, loss in each.items()]

    gain = sum((bits for _, bits in lost_by(0)), 0.0)

    def figures(test: int, strategy: Strategy) -> Figures:
        own_seconds = max(seconds[test] - seconds[0], 0) if strategy.search else 0
        return {
            "strategy": strategy.name,
            "rd_gain_kept": _percent(gain - sum(bits for _, bits in lost_by(test)), gain),
            **_breakdown("rd_lost", lost_by(test), gain),
            "extra_checks": (checks[test] - checks[0]) / blocks if blocks else None,
            "evaluations": evaluations[test],
            "search_ratio": _percent(evaluations[test], evaluations[-1]),
            "time_ratio": _percent(own_seconds, seconds[-1] - seconds[0]),
            "interpreted": strategy.is_interpreted,
        }

    return {
        "frames": frames,
        "blocks": blocks,
        "evaluations": evaluations[-1],
        "rd_gain": gain,
        **_breakdown("rd_gain", lost_by(0), gain),
        "strategies": [figures(test, strategy) for test, strategy in enumerate(strategies, 1)],
    }


def _breakdown(name: str, gains: Gains, total: float) -> Figures:
    by_size = dict.fromkeys(map(str, SIDES), 0.0)
    by_step = dict.fromkeys([*map(str, STEPS), NO_STEP], 0.0)
    by_shape = {f"{width}x{height}": 0.0 for width in SIDES for height in SIDES}
    for (width, height, step), gain in gains:
        by_size[str(max(width, height))] += gain
        by_step[NO_STEP if step is None else str(step)] += gain
        by_shape[f"{width}x{height}"] += gain
    return {
        f"{name}_by_{key}": {label: _percent(gain, total) for label, gain in parts.items()}
        for key, parts in (("size", by_size), ("step", by_step), ("shape", by_shape))
    }


def _percent(part: float, whole: float) -> float | None:
    return 100 * (part / whole) if whole > 0 else None
