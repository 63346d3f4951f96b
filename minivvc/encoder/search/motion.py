"""Explicit motion (AMVP): estimate it, and give the best few finds the RD check."""

from minivvc.dsp.search.motion import Estimation, estimate_motion
from minivvc.encoder.search.buffers import PictureBuffers
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.jit.memory import MatricesList, Matrix
from minivvc.standard.amvp import amvp_mode, vector_predictors
from minivvc.standard.unit import Amvp

VECTOR_BIT_COST = 1.4  # beyond its own bits, a stray vector spoils the predictors of its neighbours


class MotionSearch:
    """Searches for the motion of a picture's blocks. Its costs are coarse: SATD plus a rough count of bits."""

    _estimator: RateEstimator
    _effort: Effort
    _shared: Estimation

    def __init__(
        self,
        buffers: PictureBuffers,
        estimator: RateEstimator,
        effort: Effort,
        merge_list: Matrix,
        starts: MatricesList,
    ) -> None:
        self._estimator = estimator
        self._effort = effort
        self.starts = starts  # A search leaves its vectors here, for later ones to start from.
        self._shared = Estimation(
            references=buffers.references,
            distances=buffers.refiners.distances,
            starts=starts,
            merge_list=merge_list,
            bcw_choices=buffers.picture.bcw_choices,
            patience=effort.patience,
            fine_margin=effort.fine_margin,
            moves=effort.moves,
            bi_rounds=effort.bi_rounds,
            bcw_rounds=effort.bcw_rounds,
        )

    def search(self, check: RdCheck) -> None:
        if not check.motions:
            check.motions = self._estimate(check)
        for cost, mode in check.motions:
            check.coarse_cost = min(check.coarse_cost, cost)
            if cost <= check.coarse_cost * self._effort.amvp_margin:
                check.try_mode(mode)

    def _estimate(self, check: RdCheck) -> list[tuple[float, Amvp]]:
        """Return the best few motions, each after its cost."""
        predictors = vector_predictors(check.buffers.picture, check.block, check.near)
        bit_cost = VECTOR_BIT_COST * self._estimator.bit_cost
        found = estimate_motion(self._shared, check.block_buffers.luma, check.block, predictors, bit_cost)
        return [(cost, amvp_mode(motion, predictors)) for cost, motion in found][: self._effort.amvp_checks]
