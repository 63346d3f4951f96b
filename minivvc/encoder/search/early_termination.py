"""Early termination: most of an encoder's speed comes from knowing what is not worth trying.

Each further search of a block gets a score: log2 of the bits that it is likely to save, over the time that it will
take. It goes ahead if the score reaches the preset's threshold. A score is a weighted sum of features
that are known by then. benchmarks/early_termination.py fits the weights, and prints their table.
"""

from collections.abc import Iterator
from math import log2
from operator import mul

from minivvc.dsp.search.error_shape import error_shape
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import HORIZONTAL, QUAD, Node, Split
from minivvc.standard.unit import CTU_SIZE, LUMA, Amvp

# None is for a feature that a search does not look at. `error_shape` explains the five rows after "coarse cost".
# fmt: off
SEARCHES =                   ("motion", "intra", "quad", "binary", "edge")
WEIGHTS: dict[str, tuple[float | None, ...]] = {
    "constant":              (  2.96,  0.98, -1.84, -2.79, -2.79),
    "distortion":            (  1.12, -0.60,  1.14,  1.42,  0.09),
    "bits":                  (  0.57,  1.24,  0.63,  0.85,  1.04),
    "distortion squared":    ( -0.13, -0.30,  0.04, -0.14,  0.12),
    "distortion x bits":     ( -0.20, -0.05, -0.10, -0.27, -0.13),
    "area":                  (  0.14, -0.21, -0.08, -0.39, -0.16),
    "luma residual":         (  0.16,  0.04,  0.19,  0.44,  0.00),
    "below a binary split":  ( -1.46, -1.25,  0.00, -1.77,  0.00),
    "a low bit rate":        (  0.31,  0.36,  0.61,  0.71,  0.79),
    "the CTU's extra QP":    (  0.12, -0.56,  0.24,  0.22,  0.73),
    "coarse cost":           ( -0.05,  0.22, -0.51, -0.22,  None),
    "prediction error":      ( -0.58,  0.34, -0.16,  0.08,  None),
    "worst tile's error":    (  0.44, -0.31,  0.39, -0.28,  None),
    "error of a shift":      (  0.31,  0.03,  0.01,  0.07,  None),
    "gradients":             (  0.24, -0.03,  0.03, -0.01,  None),
    "detail":                ( -0.53, -0.30, -0.21,  0.00,  None),
    "the parent chose it":   (  0.68,  0.46,  None,  None,  None),
    "intra neighbours":      (  None,  0.65,  None,  None,  None),
    "neighbours are split":  ( -0.68,  None, -0.02,  0.62,  None),
    "uneven error":          (  None,  None,  0.51,  2.25,  None),
    "intra picture":         (  None,  None, -3.31, -0.31,  None),
    "quarters were tried":   (  None,  None,  None, -1.99,  None),
    "what they saved":       (  None,  None,  None, -4.65,  None),
    "unsplit halves":        (  None,  None,  None,  0.47,  None),
    "uniform halves":        (  None,  None,  None,  0.23,  None),
}
# fmt: on
_COLUMNS = {search: [row[n] for row in WEIGHTS.values() if row[n] is not None] for n, search in enumerate(SEARCHES)}
INTRA_BONUS = 1.0  # in intra pictures, which are worth more to a stream than their lambda says
Features = tuple[float, ...]  # a value for each weight in a search's column


class EarlyTermination:
    """Decides which further searches are worth their time, for the blocks of one picture."""

    def __init__(self, estimator: RateEstimator, effort: Effort, is_intra: bool, leanness: float) -> None:
        self.estimator = estimator
        thresholds = effort.motion_from, effort.intra_from, effort.qt_from, effort.bt_from, effort.qt_from
        bonus = INTRA_BONUS if is_intra else 0.0
        self._thresholds = {search: each - bonus for search, each in zip(SEARCHES, thresholds, strict=True)}
        self._quartered_from = effort.quartered_from
        self._is_intra = is_intra
        self._leanness = leanness
        self._features: Features = ()
        self._unevenness: Features = 0.0, 0.0
        self._features_are_of: object = None

    def passes(self, search: str, features: Features, bonus: float = 0.0) -> bool:
        return sum(map(mul, _COLUMNS[search], features), bonus) >= self._thresholds[search]

    def is_too_large(self, node: Node, near: Neighbours) -> bool:
        """A CTU among small CUs is sure to be quartered, so it is not tried whole."""
        if node.block.width < CTU_SIZE or node.block.height < CTU_SIZE:
            return False
        depths = [unit.qt_depth for unit in (near.left, near.a1, near.above, near.b1) if unit]
        return bool(depths) and sum(depths) >= self._quartered_from * len(depths)

    def wants_motion(self, check: RdCheck) -> bool:
        """Say whether to search for explicit motion. The merge pass has been done."""
        is_inherited = bool(check.parent and isinstance(check.parent.mode, Amvp))
        return self.passes("motion", (*self._features_of_best(check), is_inherited, sum(_cuts_beside(check))))

    def wants_intra(self, check: RdCheck) -> bool:
        """Say whether to try intra modes. Any motion search has been done."""
        is_inherited = bool(check.parent and check.parent.is_intra)
        return self.passes("intra", (*self._features_of_best(check), is_inherited, check.near.intra))

    def splits(self, check: RdCheck, allowed: tuple[Split, ...], tried: list[Tree]) -> Iterator[Split]:
        """Yield the splits that are worth trying after the whole block. The caller adds each one's tree to `tried`."""
        if len(allowed) == 1:
            return
        features = self._features_of_best(check)
        is_intra = self._is_intra
        cut_left, cut_above = _cuts_beside(check)
        top_or_bottom, left_or_right = self._unevenness
        quarters = None
        for split in allowed[1:]:
            if split is QUAD:
                if self.passes("quad", (*features, cut_left + cut_above, top_or_bottom + left_or_right, is_intra)):
                    yield split
                    quarters = tried[-1]
            else:
                cut, uneven = (cut_left, top_or_bottom) if split is HORIZONTAL else (cut_above, left_or_right)
                if self.passes(
                    "binary", (*features, cut, uneven, is_intra, *_features_of_quarters(tried[0], quarters, split))
                ):
                    yield split

    def splits_at_edge(self, allowed: tuple[Split, ...], tried: list[Tree]) -> Iterator[Split]:
        """Yield the splits of a block that crosses the edge: halves if it can have them, and then perhaps quarters."""
        yield allowed[-1]
        if len(allowed) > 1:
            (halves,) = tried
            distortion = sum(decision.distortion for decision in halves.decisions())
            if self.passes("edge", self._common_features(halves.node, halves.cost, distortion, cbf=0)):
                yield QUAD

    def _features_of_best(self, check: RdCheck) -> Features:
        """Compute the features that every search of a whole block looks at, once for each new best CU."""
        if self._features_are_of is not check.unit:
            self._features_are_of = check.unit
            estimator = self.estimator
            common = self._common_features(check.node, check.cost, check.distortion, check.unit.cbf)
            coarse_cost = 0.0 if self._is_intra else log2(check.coarse_cost / estimator.bit_cost + 1) - 7
            shape = error_shape(check.block_buffers.luma, check.best.prediction[0], estimator.lagrangian)
            self._features = (*common, coarse_cost, *shape[:5])
            self._unevenness = shape[5:]
        return self._features

    def _common_features(self, node: Node, cost: float, squared_error: float, cbf: int) -> Features:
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
            self._leanness,
            (rate.qp - rate.nominal_qp) / 6,
        )


def _cuts_beside(check: RdCheck) -> tuple[float, float]:
    """Say whether the left neighbour has a horizontal edge beside the block, and the one above a vertical one."""
    left, above = check.near.left, check.near.above
    return (
        1.0 if left and left.block.height < check.block.height else 0.0,
        1.0 if above and above.block.width < check.block.width else 0.0,
    )


def _features_of_quarters(whole: Tree, quarters: Tree | None, split: Split) -> Features:
    """Compute the table's last four features, which say what the quadtree split has shown about a binary one.

    A half is promising if its two quarters were not split again, and more so if they chose the same prediction.
    """
    if quarters is None:
        return 0.0, 0.0, 0.0, 0.0
    modes = [child.decision and (child.decision.unit.motion or child.decision.unit.mode) for child in quarters.children]
    halves = (modes[:2], modes[2:]) if split is HORIZONTAL else (modes[::2], modes[1::2])
    unsplit = [half for half in halves if len(half) == 2 and all(half)]
    saved = max(1 - quarters.cost / whole.cost, 0.0)
    return 1.0, saved, len(unsplit), sum(first == second for first, second in unsplit)
