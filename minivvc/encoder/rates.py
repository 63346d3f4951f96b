"""What a bit is worth in each picture: the QP cascade, lambda, and the weight of chroma.

Every decision minimises distortion + lambda x bits. A picture that many others are predicted from passes
its quality on, so it gets a finer quantiser and a lower lambda than one that nothing depends on.
"""

from typing import Any

from minivvc.encoder.options import Options
from minivvc.encoder.planning.gop import Plan
from minivvc.encoder.search.effort import Rate
from minivvc.standard.sequence import MAX_QP, Sequence

INTRA_OFFSET = -3
CASCADE = (0, 1, 3, 5, 7, 8, 9)  # QP offsets by temporal layer
LOW_DELAY_CASCADE = (2, 4, 5)
LAMBDA_FACTOR = 0.46
# (luma QP, chroma QP). Chroma is a quarter of a 6:1:1 score but takes far fewer of the bits, so it pays to
# quantise it more finely.
CHROMA_PIVOTS = ((17, 17), (22, 22), (34, 33), (42, 38))


def layer_qp(options: Options, layer: int) -> int:
    cascade = LOW_DELAY_CASCADE if options.low_delay else CASCADE
    return _legal(options.qp + cascade[min(layer, len(cascade) - 1)])


def cascade_qp(plan: Plan, options: Options) -> int:
    return _legal(options.qp + INTRA_OFFSET) if plan.header.is_intra else layer_qp(options, plan.layer)


def rate_at(qp: int, options: Options, sequence: Sequence) -> Rate:
    # Squared error grows with the square of the step, which doubles every six QPs and with each bit of depth.
    lagrangian = LAMBDA_FACTOR * 2 ** ((qp - 12) / 3) * 4 ** (options.bit_depth - 8) * options.lambda_scale
    chroma_qp = sequence.chroma_qp(qp)
    return Rate(qp, chroma_qp, lagrangian, 2 ** ((qp - chroma_qp) / 3), options.qp)


def step_at(qp: Any, bit_depth: int) -> Any:
    """The quantiser's step in sample values, for a QP or an array of them."""
    return 2 ** ((qp - 4) / 6 + bit_depth - 8)


def _legal(qp: int) -> int:
    return max(0, min(qp, MAX_QP))
