"""Intra mode decision: rank the luma modes by SATD, give the best few the RD check, then vary chroma."""

import numpy as np

from minivvc.dsp.search.intra import rank_modes
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, most_probable_modes
from minivvc.standard.unit import Intra


def search_intra(check: RdCheck, estimator: RateEstimator, effort: Effort) -> None:
    mpm = most_probable_modes(check.block, check.near)
    limit = check.coarse_cost * effort.intra_margin
    best = np.empty(effort.intra_checks, np.int32)
    count = rank_modes(
        check.surroundings(), check.block_buffers.luma, mpm, estimator.intra_costs(), effort.intra_spacing, limit, best
    )
    for mode in best[:count].tolist():
        check.try_mode(Intra(mode))
    if effort.chroma_checks and isinstance(winner := check.unit.mode, Intra):
        for chroma in range(CHROMA_FOLLOWS_LUMA):
            check.try_mode(Intra(winner.luma, chroma))
