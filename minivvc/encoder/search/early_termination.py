"""Early termination: most of an encoder's speed comes from knowing what is not worth trying.

Each further search of a block gets a score, which estimates the bits that it will save for the time that it will
take, on a logarithmic scale. It goes ahead if the score reaches the preset's threshold. A score is a weighted sum
of what is known by then. docs/performance.md says how the weights were fitted.
"""

from math import log2
from operator import mul

from minivvc.encoder.search.decisions import Tree
from minivvc.encoder.search.effort import Rate
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import HORIZONTAL, QUAD, Node, Split
from minivvc.standard.unit import CTU_SIZE, KIND, WIDTH, Facts, Kind

# fmt: off
_WEIGHTS = {
    # Of the best CU so far:     motion  intra  quad   binary
    "constant":                 ( 1.0,   -0.6,  -4.9,  -2.6),
    "log distortion":           ( 1.6,   -0.9,   1.4,   0.8),  # in bits' worth
    "log bits":                 ( 1.5,    1.1,   0.9,   0.2),
    "log area":                 (-0.5,   -0.1,   0.3,  -1.5),
    "no residual":              (-0.1,   -1.1,   0.0,  -0.8),
    "below a binary split":     (-1.2,   -0.8,   0.0,  -3.7),
    "QP":                       ( 0.9,    0.2,   0.55,  1.0),  # the leaner the stream, the more a bit matters
}
# fmt: on
_MOTION, _INTRA, _QUAD, _BINARY = zip(*_WEIGHTS.values(), strict=True)


Signs = tuple[float, ...]  # a value for each row of the table


def signs_of(node: Node, cbf: int, cost: float, distortion: float, rate: Rate) -> Signs:
    """Each sign is near 0 for a middling block."""
    area = node.block.width * node.block.height
    is_half = area < (CTU_SIZE >> node.qt_depth) ** 2
    distortion, bits = distortion / rate.lagrangian, (cost - distortion) / rate.lagrangian
    leanness = (min(max(rate.nominal_qp, 17), 42) - 30) / 6
    return 1, log2(distortion + 4) - 6, log2(bits + 4) - 4, area.bit_length() - 10, not cbf, is_half, leanness


def motion_score(signs: Signs, parent: Facts) -> float:
    return sum(map(mul, _MOTION, signs)) + 0.55 * (parent[KIND] == Kind.AMVP)


def intra_score(signs: Signs, parent: Facts, near: Neighbours) -> float:
    left, above = near.left, near.above
    intra_neighbours = bool(left and not left.motion) + bool(above and not above.motion)
    intra_parent = parent[WIDTH] > 0 and parent[KIND] == Kind.INTRA
    return sum(map(mul, _INTRA, signs)) + 1.45 * intra_neighbours + 0.6 * intra_parent


def edge_score(halves: Tree, rate: Rate) -> float:
    """For quartering a block that crosses the picture's edge, once it has been halved."""
    distortion = sum(decision.distortion for decision in halves.decisions())
    return sum(map(mul, _QUAD, signs_of(halves.node, 1, halves.cost, distortion, rate))) + 1


def split_score(
    split: Split, signs: Signs, imbalance: tuple[float, float], near: Neighbours, tried: list[Tree], is_intra: bool
) -> float:
    """A cut is promising where the error is lopsided, where a neighbour has one, and if no other split has won."""
    whole, *splits = tried
    assert whole.decision
    unit, left, above = whole.decision.unit, near.left, near.above
    cut_left = bool(left and left.block.height < unit.block.height)
    cut_above = bool(above and above.block.width < unit.block.width)
    if split is QUAD:
        score: float = sum(map(mul, _QUAD, signs)) + 2.6 * sum(imbalance) + 0.9 * (cut_left + cut_above)
        return score - 1.2 * (not unit.motion) - 0.3 * is_intra
    lopsided, has_cut = (imbalance[0], cut_left) if split is HORIZONTAL else (imbalance[1], cut_above)
    score = sum(map(mul, _BINARY, signs)) + 2.2 * lopsided + 0.45 * has_cut + 0.5 * (unit.kind is Kind.AMVP) + is_intra
    for other in splits:
        score -= max(12 * (1 - other.cost / whole.cost), 0.25) if other.split is QUAD else 0.7
    return score
