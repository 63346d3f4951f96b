"""What a bit is worth in each picture: the QP cascade, lambda, and the weight of chroma.

Every decision minimises distortion + lambda x bits. A picture that many others are predicted from passes
its quality on, so it gets a finer quantiser and a lower lambda than one that nothing depends on.
"""

from typing import NamedTuple

from minivvc.encoder.gop import Plan
from minivvc.encoder.options import Options
from minivvc.standard.sequence import MAX_QP, Sequence

INTRA_OFFSET = -3
CASCADE = (0, 1, 3, 5, 7, 8, 9)  # QP offsets by temporal layer
LOW_DELAY_CASCADE = (1, 5, 6)
LAMBDA_FACTOR = 0.52
# (luma QP, chroma QP). Chroma is a quarter of a 6:1:1 score but takes far fewer of the bits, so it pays to
# quantise it more finely.
CHROMA_PIVOTS = ((15, 15), (22, 19), (34, 30), (42, 35))


class Rate(NamedTuple):
    qp: int
    chroma_qp: int
    lagrangian: float
    chroma_weight: float


def layer_qp(options: Options, layer: int) -> int:
    cascade = LOW_DELAY_CASCADE if options.low_delay else CASCADE
    return _legal(options.qp + cascade[min(layer, len(cascade) - 1)])


def rate_for(plan: Plan, options: Options, sequence: Sequence) -> Rate:
    qp = _legal(options.qp + INTRA_OFFSET) if plan.header.is_intra else layer_qp(options, plan.layer)
    return rate_at(qp, options, sequence)


def rate_at(qp: int, options: Options, sequence: Sequence) -> Rate:
    # Squared error grows with the square of the step, which doubles every six QPs and with each bit of depth.
    lagrangian = LAMBDA_FACTOR * 2 ** ((qp - 12) / 3) * 4 ** (options.bit_depth - 8) * options.lambda_scale
    chroma_qp = sequence.chroma_qp(qp)
    return Rate(qp, chroma_qp, lagrangian, 2 ** ((qp - chroma_qp) / 3))


def thrift(qp: int) -> float:
    """How much it matters to save one bit: the leaner the stream, the larger its share."""
    return float(2 ** ((min(max(qp, 17), 42) - 30) / 10))


def _legal(qp: int) -> int:
    return max(0, min(qp, MAX_QP))
