"""The QP cascade: a picture that many others are predicted from passes its quality on, so it gets a finer quantiser."""

from typing import Any

from minivvc.encoder.gop import Plan, depth_of
from minivvc.encoder.options import Options
from minivvc.standard.sequence import MAX_QP

INTRA_OFFSET = -3
CASCADE = (0, 1, 3, 5, 7, 8, 9)  # QP offsets by temporal layer
LOW_DELAY_CASCADE = (2, 4, 5)


def cascade_qp(plan: Plan, options: Options) -> int:
    offsets = LOW_DELAY_CASCADE if options.low_delay else CASCADE
    return _legal(options.qp + (INTRA_OFFSET if plan.header.is_intra else offsets[plan.layer]))


def leaf_qp(qp: int, gop: int, options: Options) -> int:
    """Return the QP of the pictures that nothing depends on, which are half of all pictures."""
    return _legal(qp + (LOW_DELAY_CASCADE[-1] if options.low_delay else CASCADE[depth_of(gop)]))


def step_at(qp: Any, bit_depth: int) -> Any:
    """Return the quantiser's step in sample values, for a QP or an array of them."""
    return 2 ** ((qp - 4) / 6 + bit_depth - 8)


def _legal(qp: int) -> int:
    return max(0, min(qp, MAX_QP))
