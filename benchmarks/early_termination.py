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
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from math import inf, log, sqrt
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from curves import QPS, SAMPLES
from numpy.typing import NDArray

import minivvc
from minivvc.cli.terminal import progress_bar
from minivvc.encoder.search import early_termination
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.early_termination import INTRA, SEARCHES, WEIGHTS, EarlyTermination, Features
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.jit.objects import address_of
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import Node, Split
from minivvc.standard.unit import CTU_SIZE
from minivvc.study.clips import find_clips

CURIOSITY = 1.5  # the mean of the random bonus that a score gets
FAIR_TRADE = 0.3  # a score of 0 saves this share of the bits for each share of a usual encode's time that it takes
FOLDS = 3
FRAMES = 33


@dataclass
class Trial:
    """A search that was made."""

    search: int
    features: list[float]
    lagrangian: float
    started: float
    seconds: float = 0.0
    gain: float = inf  # in RD cost

    def cost_before(self) -> float:
        """Work the block's cost back out of the features "distortion" and "bits"."""
        return self.lagrangian * (2 ** (self.features[1] + 6) + 2 ** (self.features[2] + 4) - 8)


class Branch(NamedTuple):
    """One of the trees that a node has tried."""

    cost: float
    given_up: bool
    trials: list[Trial]  # without which it would not have been found
    children: list[list["Branch"]]


class Evidence(NamedTuple):
    """What is known about one kind of search, with a row for each time that it was made."""

    features: NDArray[np.float64]
    gains: NDArray[np.float64]  # as shares of the stream
    seconds: NDArray[np.float64]  # over the samples in the clip


class Logbook:
    """Lets some searches go ahead that early termination would leave out, and records what each one gains."""

    def __init__(self) -> None:
        self.trials: list[Trial] = []
        self.ctus: list[list[Branch]] = []
        self.explorers: list[Explorer] = []
        self._of_block: list[Trial] = []
        self._splits: list[Trial] = []  # that have begun
        self._nodes: dict[int, list[Branch]] = {}  # by the address of any of their trees

    def ask(self, now: float, search: int, features: Features, more: Features, lagrangian: float, lead: float) -> float:
        """Add a random bonus to a score's lead over its threshold."""
        trial = Trial(search, [*features, *more], lagrangian, now)
        self._end_modes(now, trial.cost_before())
        if (lead := lead + random.expovariate(1 / CURIOSITY)) >= 0:
            self.trials.append(trial)
            (self._of_block if search <= INTRA else self._splits).append(trial)
        return lead

    def tell(self, now: float, tried: list[Tree]) -> None:
        """Hear that the last of a node's trees has just been searched."""
        tree = tried[-1]
        if tree.decision:
            self._end_modes(now, tree.decision.cost)
            trials, self._of_block = self._of_block, []
        else:
            trials = [self._splits.pop()] if len(tried) > 1 else []  # At the edge, the first split is no choice.
            for trial in trials:
                trial.seconds = now - trial.started
        branches = self._nodes[address_of(tree)] = self._nodes[address_of(tried[0])] if len(tried) > 1 else []
        if not branches and tree.node.block.width == tree.node.block.height == CTU_SIZE:
            self.ctus.append(branches)
        children = [self._nodes[address_of(child)] for child in tree.children]
        branches.append(Branch(tree.cost, tree.given_up, trials, children))

    def _end_modes(self, now: float, cost: float) -> None:
        if self._of_block and not (trial := self._of_block[-1]).seconds:
            trial.seconds, trial.gain = now - trial.started, max(trial.cost_before() - cost, 0)


class Explorer(EarlyTermination):
    """Is compiled into the search, and leaves each decision to the logbook. Its clock stops meanwhile."""

    ask: Callable[[float, int, Features, Features, float, float], float]
    tell: Callable[[float, list[Tree]], None]
    clock: Callable[[], float]
    paused: float

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.ask, self.tell, self.clock, self.paused = logbook.ask, logbook.tell, perf_counter, 0.0
        logbook.explorers.append(self)

    def passes(self, search: int, features: Features, more: Features) -> bool:
        lead = self.score(search, features, more) - self._thresholds[search]
        now = self.clock()
        lead = self.ask(now - self.paused, search, features, more, self.estimator.lagrangian, lead)
        self.paused += self.clock() - now
        return lead >= 0

    def is_too_large(self, node: Node, near: Neighbours) -> bool:
        return False

    usual_split = EarlyTermination.next_split  # Compiled code has no `super`.

    def next_split(self, check: RdCheck | None, allowed: list[Split], tried: list[Tree]) -> Split:
        if tried:
            now = self.clock()
            self.tell(now - self.paused, tried)
            self.paused += self.clock() - now
        return self.usual_split(check, allowed, tried)


vars(early_termination)["EarlyTermination"] = Explorer  # before the rest of the search is imported
logbook = Logbook()


def credit(branches: list[Branch], stake: float) -> None:
    """If a node cost more, its CTU would too, but by no more than `stake`: then another split above takes over."""
    best = min(branches, key=lambda branch: branch.cost)
    runner_up = min((each.cost for each in branches if each is not best and not each.given_up), default=inf)
    for branch in branches:
        lead = min(stake, runner_up - best.cost) if branch is best else 0.0
        for trial in branch.trials:
            trial.gain = min(trial.gain, lead)
        for child in branch.children:
            credit(child, lead)


def explore(task: tuple[Path, int]) -> tuple[dict[str, Evidence], float]:
    """Return the evidence from one encode, and its CPU time for each sample."""
    global logbook
    clip, qp = task
    random.seed(qp)
    logbook = Logbook()
    stats = minivvc.encode(clip, qp=qp, frames=FRAMES).stats
    for branches in logbook.ctus:
        credit(branches, inf)
    samples = stats["width"] * stats["height"] * stats["frames"]
    rows = defaultdict(list)
    for trial in logbook.trials:
        share = trial.gain / trial.lagrangian / (8 * stats["bytes"])
        rows[SEARCHES[trial.search]].append((trial.features, share, trial.seconds / samples))
    evidence = {search: Evidence(*map(np.array, zip(*each, strict=True))) for search, each in rows.items()}
    return evidence, (stats["cpu_seconds"] - sum(explorer.paused for explorer in logbook.explorers)) / samples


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
    # As in a mean BD-rate, a bit counts as a share of its stream. The price of a second lies between that in a total
    # time, which is alike in all encodes, and that in a mean of ratios, which is lower in a slow one.
    usual = fmean(seconds for _, seconds in results)
    prices = [FAIR_TRADE / sqrt(usual * seconds) for _, seconds in results]

    columns = []
    for search in SEARCHES:
        parts = [
            (found.features, found.gains, price * found.seconds, np.full(len(found.gains), clips.index(clip) % FOLDS))
            for (clip, _), (evidence, _), price in zip(tasks, results, prices, strict=True)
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
