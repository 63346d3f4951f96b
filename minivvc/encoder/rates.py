"""What a bit is worth at a QP: lambda, and the weight of chroma.

Every decision minimises distortion + lambda x bits.
"""

from minivvc.encoder.options import Options
from minivvc.encoder.search.effort import Rate
from minivvc.standard.sequence import Sequence

LAMBDA_FACTOR = 0.46
# (luma QP, chroma QP). Chroma is a quarter of a 6:1:1 score but takes far fewer of the bits, so it pays to
# quantise it more finely.
CHROMA_PIVOTS = ((17, 17), (22, 22), (34, 33), (42, 38))
CHROMA_WEIGHT = 1.05  # for the same reason; it grows where chroma's QP is the lower


def rate_at(qp: int, options: Options, sequence: Sequence) -> Rate:
    # Squared error grows with the square of the step, which doubles every six QPs and with each bit of depth.
    lagrangian = LAMBDA_FACTOR * 2 ** ((qp - 12) / 3) * 4 ** (options.bit_depth - 8) * options.lambda_scale
    chroma_qp = sequence.chroma_qp(qp)
    chroma_weight = CHROMA_WEIGHT * 2 ** ((qp - chroma_qp) / 3)
    return Rate(qp, chroma_qp, lagrangian, chroma_weight, options.qp)
