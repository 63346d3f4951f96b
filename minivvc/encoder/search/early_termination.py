"""Early termination: most of an encoder's speed comes from knowing what is not worth trying.

Each further search of a block gets a score: log2 of the bits that it is likely to save, over the time that it will
take. It goes ahead if the score reaches the preset's threshold. A score is a weighted sum of features
that are known by then. benchmarks/early_termination.py fits the weights, and prints their table.
"""

from collections.abc import Iterator
from math import log2
from operator import mul

from minivvc.dsp.search.distortion import imbalance
from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import HORIZONTAL, QUAD, Node, Split
from minivvc.standard.unit import CTU_SIZE, LUMA, Amvp

# None is for a feature that a search does not look at.
# fmt: off
SEARCHES =                   ("motion", "intra", "quad", "binary", "edge")
WEIGHTS: dict[str, tuple[float | None, ...]] = {
    "constant":              ( -0.57, -0.61, -3.47, -3.18, -2.03),
    "distortion":            (  1.21, -1.01,  1.05,  1.08,  0.19),
    "bits":                  (  0.90,  1.41,  0.66,  0.60,  1.06),
    "distortion squared":    ( -0.19, -0.38,  0.05, -0.12,  0.12),
    "distortion x bits":     ( -0.21, -0.06, -0.10, -0.20, -0.14),
    "area":                  ( -0.21,  0.11, -0.51, -0.31, -0.33),
    "luma residual":         (  0.52,  0.47,  0.37,  0.67,  0.00),
    "below a binary split":  ( -1.52, -1.57,  0.00, -2.07,  0.00),
    "a low bit rate":        (  0.73,  0.51,  0.82,  0.69,  0.58),
    "the CTU's extra QP":    (  0.70, -0.44,  0.57,  0.27,  0.67),
    "the parent chose it":   (  0.80,  0.19,  None,  None,  None),
    "intra neighbours":      (  None,  0.94,  None,  None,  None),
    "neighbours are split":  ( -0.61,  None,  0.02,  0.56,  None),
    "uneven error":          (  None,  None,  1.24,  2.00,  None),
    "intra picture":         (  None,  None, -0.55,  0.16,  None),
    "quarters were tried":   (  None,  None,  None, -1.20,  None),
    "what they saved":       (  None,  None,  None, -3.99,  None),
}
# fmt: on
_COLUMNS = {search: [row[n] for row in WEIGHTS.values() if row[n] is not None] for n, search in enumerate(SEARCHES)}
INTRA_BONUS = 1.5  # in intra pictures, which are worth more to a stream than their lambda says
Features = tuple[float, ...]  # a value for each weight in a search's column


class EarlyTermination:
    """Decides which further searches are worth their time, for the blocks of one picture."""

    def __init__(self, estimator: RateEstimator, effort: Effort, is_intra: bool) -> None:
        self.estimator = estimator
        thresholds = effort.motion_from, effort.intra_from, effort.qt_from, effort.bt_from, effort.qt_from
        bonus = INTRA_BONUS if is_intra else 0.0
        self._thresholds = {search: each - bonus for search, each in zip(SEARCHES, thresholds, strict=True)}
        self._quartered_from = effort.quartered_from
        self._is_intra = is_intra
        self._features: Features = ()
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
        top_or_bottom, left_or_right = imbalance(check.block_buffers.luma, check.best.prediction[0])
        quarters = 0.0, 0.0
        for split in allowed[1:]:
            if split is QUAD:
                if self.passes("quad", (*features, cut_left + cut_above, top_or_bottom + left_or_right, is_intra)):
                    yield split
                    quarters = 1.0, max(1 - tried[-1].cost / tried[0].cost, 0.0)
            else:
                cut, uneven = (cut_left, top_or_bottom) if split is HORIZONTAL else (cut_above, left_or_right)
                if self.passes("binary", (*features, cut, uneven, is_intra, *quarters)):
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
        if self._features_are_of is not check.unit:
            self._features_are_of = check.unit
            self._features = self._common_features(check.node, check.cost, check.distortion, check.unit.cbf)
        return self._features

    def _common_features(self, node: Node, cost: float, squared_error: float, cbf: int) -> Features:
        """Compute the features in the table's first rows.

        Sizes are logarithms, and each is near 0 for a typical block.
        """
        rate = self.estimator.rate
        area = node.block.width * node.block.height
        distortion = log2(squared_error / rate.lagrangian + 4) - 6  # in bits' worth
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
            rate.leanness,
            (rate.qp - rate.nominal_qp) / 6,
        )


def _cuts_beside(check: RdCheck) -> tuple[float, float]:
    """Say whether the left neighbour has a horizontal edge beside the block, and the one above a vertical one."""
    left, above = check.near.left, check.near.above
    return (
        1.0 if left and left.block.height < check.block.height else 0.0,
        1.0 if above and above.block.width < check.block.width else 0.0,
    )
