"""Fit the weights of early termination, and print them as the table in encoder/search/early_termination.py.

    python benchmarks/early_termination.py [FOLDER]...

It takes the clips in those folders, or else those in samples. Encodes at preset `fast` go by today's weights, but also
make some of the searches that those would leave out. Each search is timed, and credited with the bits that its CTU
would have cost more without it. The fit then makes each score an estimate of log2(gain / time). Paste the table in and
run this again, until the weights settle: what a search is worth depends on which others are made.
"""

import random
import sys
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from math import inf, log
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from curves import QPS, SAMPLES
from numpy.typing import NDArray

import minivvc
from minivvc.cli.terminal import progress_bar
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import SEARCHES, WEIGHTS, EarlyTermination, Features
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CTU_SIZE
from minivvc.study.clips import find_clips

CURIOSITY = 1.5  # the mean of the random bonus that a score gets
FAIR_TRADE = 0.3  # a score of 0 saves this share of the bits for each share of a usual encode's time that it takes
FOLDS = 3


@dataclass
class Trial:
    """A search that was made."""

    search: str
    features: Features
    lagrangian: float
    seconds: float = 0.0
    gain: float = inf  # in RD cost


class Evidence(NamedTuple):
    """What is known about one kind of search, with a row for each time that it was made."""

    features: NDArray[np.float64]
    gains: NDArray[np.float64]  # as shares of the stream
    seconds: NDArray[np.float64]  # over the samples in the clip


class Explorer(EarlyTermination):
    """Makes some searches that early termination would leave out, in one picture, and records what each one gains."""

    trials: list[Trial]

    def __init__(self, estimator: RateEstimator, effort: Effort, is_intra: bool, leanness: float) -> None:
        super().__init__(estimator, effort, is_intra, leanness)
        self._open: tuple[Trial, float, float] | None = None  # a search of modes, when it began, and the cost then
        self._of_block: list[Trial] = []
        self._of_trees: dict[int, list[Trial]] = {}  # by id
        self._rivals: dict[int, list[Tree]] = {}  # all the trees of a node, by the id of the best

    def passes(self, search: str, features: Features, bonus: float = 0.0) -> bool:
        if passes := super().passes(search, features, random.expovariate(1 / CURIOSITY)):
            self.trials.append(Trial(search, features, self.estimator.lagrangian))
        return passes

    def is_too_large(self, node: Node, near: Neighbours) -> bool:
        return False

    def wants_motion(self, check: RdCheck) -> bool:
        return super().wants_motion(check) and self._begin(check)

    def wants_intra(self, check: RdCheck) -> bool:
        self._end(check)
        return super().wants_intra(check) and self._begin(check)

    def splits(self, check: RdCheck, allowed: tuple[Split, ...], tried: list[Tree]) -> Iterator[Split]:
        self._end(check)
        self._of_trees[id(tried[0])], self._of_block = self._of_block, []
        return self._timing(super().splits(check, allowed, tried), tried)

    def splits_at_edge(self, allowed: tuple[Split, ...], tried: list[Tree]) -> Iterator[Split]:
        return self._timing(super().splits_at_edge(allowed, tried), tried)

    def _begin(self, check: RdCheck) -> bool:
        self._open = self.trials[-1], perf_counter(), check.cost
        return True

    def _end(self, check: RdCheck) -> None:
        if self._open:
            (trial, started, cost), self._open = self._open, None
            trial.seconds, trial.gain = perf_counter() - started, cost - check.cost
            self._of_block.append(trial)

    def _timing(self, splits: Iterator[Split], tried: list[Tree]) -> Iterator[Split]:
        for split in splits:
            trials = self.trials[-1:] if tried else []  # at the picture's edge, the first split is no choice
            started = perf_counter()
            yield split
            for trial in trials:
                trial.seconds = perf_counter() - started
            self._of_trees[id(tried[-1])] = trials
        best = min(tried, key=lambda tree: tree.cost)
        self._rivals[id(best)] = tried
        if best.node.block.width == best.node.block.height == CTU_SIZE:
            self._credit(best, inf)

    def _credit(self, best: Tree, stake: float) -> None:
        """If a node cost more, its CTU would too, but by no more than `stake`: then another split above takes over."""
        tried = self._rivals.pop(id(best))
        runner_up = min((tree.cost for tree in tried if tree is not best and not tree.given_up), default=inf)
        for tree in tried:
            lead = min(stake, runner_up - best.cost) if tree is best else 0.0
            for trial in self._of_trees.pop(id(tree)):
                trial.gain = min(trial.gain, lead)
            for child in tree.children:
                self._credit(child, lead)


def explore(task: tuple[Path, int]) -> tuple[dict[str, Evidence], float]:
    """Return the evidence from one encode, and its CPU time for each sample."""
    clip, qp = task
    random.seed(qp)
    Explorer.trials = []
    with patch("minivvc.encoder.picture.EarlyTermination", Explorer):
        stats = minivvc.encode(clip, qp=qp).stats
    samples = stats["width"] * stats["height"] * stats["frames"]
    rows = defaultdict(list)
    for trial in Explorer.trials:
        share = trial.gain / trial.lagrangian / (8 * stats["bytes"])
        rows[trial.search].append((trial.features, share, trial.seconds / samples))
    evidence = {search: Evidence(*map(np.array, zip(*each, strict=True))) for search, each in rows.items()}
    return evidence, stats["cpu_seconds"] / samples


def fit(features: NDArray[np.float64], gains: NDArray[np.float64], costs: NDArray[np.float64]) -> NDArray[np.float64]:
    """A logistic regression, by Newton's method, in which each search votes for itself by its gain and against by its
    cost. The odds that it finds are gain / cost, and it is most exact where the two are close."""
    stakes, weights = gains + costs, np.zeros(features.shape[1])
    ridge = 1e-6 * stakes.sum() * np.eye(len(weights))  # for a feature that never varies
    for _ in range(12):
        chances = (1 + np.tanh(features @ weights / 2)) / 2
        curvature = features.T * (stakes * chances * (1 - chances)) @ features
        weights -= np.linalg.solve(curvature + ridge, features.T @ (stakes * chances - gains) + ridge @ weights)
    return weights / log(2)


def main() -> None:
    clips = [clip.path for clip in find_clips(sys.argv[1:] or SAMPLES)]
    tasks = [(clip, qp) for n, clip in enumerate(clips) for qp in QPS[n % 2 :: 2]]
    with ProcessPoolExecutor() as pool, progress_bar("encodes") as progress:
        results = []
        for result in pool.map(explore, tasks):
            results.append(result)
            progress(len(results), len(tasks))
    # As in a mean BD-rate, a bit counts as a share of its stream. As in a total time, a second counts alike in all.
    price = FAIR_TRADE / fmean(seconds for _, seconds in results)

    columns = []
    for search in SEARCHES:
        parts = [
            (found.features, found.gains, price * found.seconds, np.full(len(found.gains), clips.index(clip) % FOLDS))
            for (clip, _), (evidence, _) in zip(tasks, results, strict=True)
            if (found := evidence.get(search))
        ]
        features, gains, costs, folds = map(np.concatenate, zip(*parts, strict=True))
        weights = fit(features, gains, costs)
        columns.append(iter(weights))

        # To show overfitting, judge each clip also by weights that were fitted without it.
        scores = np.zeros(len(gains))
        for left_out in (folds == fold for fold in range(FOLDS)):
            scores[left_out] = features[left_out] @ fit(features[~left_out], gains[~left_out], costs[~left_out])
        seen, unseen = (100 * (gains - costs)[each > 0].sum() / len(tasks) for each in (features @ weights, scores))
        print(
            f"# {search}: the gain less the cost is {seen:.2f} % on the clips of the fit, and {unseen:.2f} % on others"
        )
    for feature, row in WEIGHTS.items():
        cells = ["None" if old is None else f"{next(column):.2f}" for old, column in zip(row, columns, strict=True)]
        name, numbers = f'"{feature}":', ",".join(f"{cell:>6}" for cell in cells)
        print(f"    {name:25}({numbers}),")


if __name__ == "__main__":
    main()
