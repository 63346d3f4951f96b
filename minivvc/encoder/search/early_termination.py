"""Early termination: most of an encoder's speed comes from knowing what is not worth trying.

Each further search of a block gets a score: log2 of the bits that it is likely to save, over the time that it will
take. It goes ahead if the score reaches the preset's threshold. A score is a weighted sum of features
that are known by then. benchmarks/early_termination.py fits the weights, and prints their table.
"""

from collections.abc import Sequence
from math import log2
from typing import Annotated

import numpy as np

from minivvc.dsp.search.error_shape import error_shape
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.jit.memory import Floats
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import HORIZONTAL, NONE, QUAD, Node, Split
from minivvc.standard.unit import CTU_SIZE, LUMA, CodingUnit, Intra, Kind

# None is for a feature that a search does not look at. `error_shape` explains the five rows after "coarse cost".
# fmt: off
SEARCHES =                   ("motion", "intra", "quad", "binary", "edge")
WEIGHTS: dict[str, tuple[float | None, ...]] = {
    "constant":              (  1.86,  0.47, -0.49, -1.19, -2.22),
    "distortion":            (  1.52, -0.54,  1.37,  1.51,  0.43),
    "bits":                  (  0.40,  1.18,  0.50,  0.90,  0.93),
    "distortion squared":    ( -0.20, -0.33,  0.02, -0.16,  0.09),
    "distortion x bits":     ( -0.19, -0.11, -0.08, -0.29, -0.12),
    "area":                  (  0.02, -0.26, -0.28, -0.36, -0.26),
    "luma residual":         (  0.38,  0.00,  0.23,  0.20,  0.00),
    "below a binary split":  ( -1.43, -1.32,  0.00, -1.88,  0.00),
    "a low bit rate":        (  0.39,  0.36,  0.49,  0.47,  0.83),
    "the CTU's extra QP":    (  0.26, -0.54,  0.19,  0.24,  0.74),
    "it needed new motion":  (  0.14,  0.27,  0.14, -0.13,  None),
    "it is intra":           (  0.00,  0.00, -0.57,  0.08,  None),
    "coarse cost":           ( -0.34, -0.09, -0.40, -0.47,  None),
    "prediction error":      ( -0.70,  0.31, -0.25, -0.15,  None),
    "worst tile's error":    (  0.64, -0.19,  0.33, -0.12,  None),
    "error of a shift":      (  0.32,  0.00,  0.04,  0.08,  None),
    "gradients":             (  0.31, -0.01,  0.00,  0.01,  None),
    "detail":                ( -0.57, -0.28, -0.18, -0.02,  None),
    "the parent chose it":   (  0.75,  0.27,  None,  None,  None),
    "intra neighbours":      (  None,  0.72,  None,  None,  None),
    "neighbours are split":  ( -0.77,  None,  0.01,  0.61,  None),
    "uneven error":          (  None,  None,  0.59,  2.33,  None),
    "intra picture":         (  None,  None, -1.57, -0.28,  None),
    "quarters were tried":   (  None,  None,  None, -1.64,  None),
    "what they saved":       (  None,  None,  None, -5.49,  None),
    "unsplit halves":        (  None,  None,  None,  0.26,  None),
    "uniform halves":        (  None,  None,  None,  0.26,  None),
}
# fmt: on
MOTION, INTRA, QUARTERS, HALVES, EDGE = range(len(SEARCHES))
INTRA_BONUS = 1.0  # in intra pictures, which are worth more to a stream than their lambda says
OF_A_BLOCK = 18  # the rows of the table that every search of a whole block looks at

Features = Sequence[float]
CommonFeatures = Annotated[tuple[float, ...], 10]


class EarlyTermination:
    """Decides which further searches are worth their time, for the blocks of one picture."""

    estimator: RateEstimator
    _weights: list[Floats]  # by search
    _thresholds: list[float]
    _quartered_from: float
    _is_intra: bool
    _compressibility: float

    def __init__(self, estimator: RateEstimator, effort: Effort, is_intra: bool, compressibility: float) -> None:
        self.estimator = estimator
        columns = zip(*WEIGHTS.values(), strict=True)
        self._weights = [np.array([weight for weight in column if weight is not None]) for column in columns]
        thresholds = effort.motion_from, effort.intra_from, effort.qt_from, effort.bt_from, effort.qt_from
        self._thresholds = [each - (INTRA_BONUS if is_intra else 0.0) for each in thresholds]
        self._quartered_from = effort.quartered_from
        self._is_intra = is_intra
        self._compressibility = compressibility

    def passes(self, search: int, features: Features, more: Features) -> bool:
        """Say whether a search goes ahead. The two lists together have a value for each weight in its column."""
        return self.score(search, features, more) >= self._thresholds[search]

    def score(self, search: int, features: Features, more: Features) -> float:
        score = 0.0
        for n, weight in enumerate(self._weights[search]):
            score += weight * (features[n] if n < len(features) else more[n - len(features)])
        return score

    def is_too_large(self, node: Node, near: Neighbours) -> bool:
        """A CTU among small CUs is sure to be quartered, so it is not tried whole."""
        if node.block.width < CTU_SIZE or node.block.height < CTU_SIZE:
            return False
        depths = count = 0
        for unit in (near.left, near.a1, near.above, near.b1):
            if unit:
                depths += unit.qt_depth
                count += 1
        return count > 0 and depths >= self._quartered_from * count

    def wants_motion(self, check: RdCheck) -> bool:
        """Say whether to search for explicit motion. The merge pass has been done."""
        is_inherited = check.parent is not None and check.parent.kind == Kind.AMVP
        cut_left, cut_above = _cuts_beside(check)
        return self.passes(MOTION, self._features_of_best(check), (is_inherited, cut_left + cut_above))

    def wants_intra(self, check: RdCheck) -> bool:
        """Say whether to try intra modes. Any motion search has been done."""
        is_inherited = check.parent is not None and check.parent.is_intra
        return self.passes(INTRA, self._features_of_best(check), (is_inherited, check.near.intra))

    def next_split(self, check: RdCheck | None, allowed: list[Split], tried: list[Tree]) -> Split:
        """Return the next split that is worth trying, or NONE. There is a `check` if the block was tried whole."""
        if NONE not in allowed:
            return self._next_split_at_edge(allowed, tried)
        if check is None:
            return NONE if tried else QUAD
        for split in allowed:
            if split > tried[-1].split and self._wants_split(check, split, tried):
                return split
        return NONE

    def _wants_split(self, check: RdCheck, split: Split, tried: list[Tree]) -> bool:
        features = self._features_of_best(check)
        cut_left, cut_above = _cuts_beside(check)
        top_or_bottom, left_or_right = check.features[-2], check.features[-1]
        if split is QUAD:
            return self.passes(
                QUARTERS, features, (cut_left + cut_above, top_or_bottom + left_or_right, self._is_intra)
            )
        cut, uneven = (cut_left, top_or_bottom) if split is HORIZONTAL else (cut_above, left_or_right)
        were_tried, saved, unsplit, uniform = _features_of_quarters(tried, split)
        return self.passes(HALVES, features, (cut, uneven, self._is_intra, were_tried, saved, unsplit, uniform))

    def _next_split_at_edge(self, allowed: list[Split], tried: list[Tree]) -> Split:
        """A block that crosses the edge is halved if it can be, and then perhaps quartered."""
        if not tried:
            return allowed[-1]
        halves = tried[-1]
        if halves.split is QUAD or len(allowed) == 1:
            return NONE
        features = self._common_features(halves.node, halves.cost, halves.distortion(), cbf=0)
        return QUAD if self.passes(EDGE, features, ()) else NONE

    def _features_of_best(self, check: RdCheck) -> Features:
        """Return the features that every search of a whole block looks at. They are computed once for each best CU."""
        if not check.features:
            estimator = self.estimator
            common = self._common_features(check.node, check.cost, check.distortion, check.unit.cbf)
            coarse_cost = 0.0 if self._is_intra else log2(check.coarse_cost / estimator.bit_cost + 1) - 7
            shape = error_shape(check.block_buffers.luma, check.best.prediction[0], estimator.lagrangian)
            is_new = 1.0 if check.unit.kind in (Kind.AMVP, Kind.MMVD) else 0.0
            is_intra = 1.0 if check.unit.is_intra else 0.0
            check.features = common + (is_new, is_intra, coarse_cost) + shape  # noqa: RUF005
        return check.features[:OF_A_BLOCK]

    def _common_features(self, node: Node, cost: float, squared_error: float, cbf: int) -> CommonFeatures:
        """Compute the features in the table's first rows.

        Sizes are logarithms, and each is near 0 for a typical block.
        """
        rate = self.estimator.rate
        area = node.block.width * node.block.height
        distortion = log2(squared_error / rate.lagrangian + 4) - 6  # as the bits that it is worth
        bits = log2((cost - squared_error) / rate.lagrangian + 4) - 4
        return (
            1.0,
            distortion,
            bits,
            distortion * distortion,
            distortion * bits,
            area.bit_length() - 10.0,
            1.0 if cbf & LUMA else 0.0,
            1.0 if area < CTU_SIZE * CTU_SIZE >> 2 * node.qt_depth else 0.0,
            self._compressibility,
            (rate.qp - rate.nominal_qp) / 6,
        )


def _cuts_beside(check: RdCheck) -> tuple[float, float]:
    """Say whether the left neighbour has a horizontal edge beside the block, and the one above a vertical one."""
    left, above = check.near.left, check.near.above
    return (
        1.0 if left and left.block.height < check.block.height else 0.0,
        1.0 if above and above.block.width < check.block.width else 0.0,
    )


def _features_of_quarters(tried: list[Tree], split: Split) -> tuple[float, float, float, float]:
    """Compute the table's last four features, which say what the quadtree split has shown about a binary one.

    A half is promising if its two quarters were not split again, and more so if they chose the same prediction.
    """
    if len(tried) < 2 or tried[1].split is not QUAD:
        return 0.0, 0.0, 0.0, 0.0
    whole, quarters = tried[0], tried[1]
    unsplit = uniform = 0.0
    for a, b in ((0, 1), (2, 3)) if split is HORIZONTAL else ((0, 2), (1, 3)):
        if b < len(quarters.children):
            first, second = quarters.children[a].decision, quarters.children[b].decision
            if first and second:
                unsplit += 1
                uniform += _predict_alike(first.unit, second.unit)
    return 1.0, max(1 - quarters.cost / whole.cost, 0.0), unsplit, uniform


def _predict_alike(first: CodingUnit, second: CodingUnit) -> bool:
    if isinstance(first.mode, Intra) and isinstance(second.mode, Intra):
        return first.mode.luma == second.mode.luma and first.mode.chroma == second.mode.chroma
    return first.motion is not None and second.motion is not None and first.motion == second.motion
