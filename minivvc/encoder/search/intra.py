"""Intra mode decision: rank the luma modes by SATD, give the best few the RD check, then vary chroma."""

import numpy as np

from minivvc.encoder.kernels.intra import measure_modes
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.search.prices import Prices
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, MODES, most_probable_modes
from minivvc.standard.unit import Intra


def search_intra(check: RdCheck, prices: Prices, effort: Effort) -> None:
    mpm, bit_costs = most_probable_modes(check.block, check.near), prices.intra_costs()
    costs = np.full(MODES, bit_costs[-1])
    for mode, cost in zip(mpm, bit_costs, strict=False):
        costs[mode] = cost
    measure_modes(check.surroundings(), check.buffers.luma, mpm, effort.intra_spacing, costs)

    limit = check.coarse_cost * effort.intra_margin
    for mode in costs.argsort(kind="stable")[: effort.intra_checks].tolist():
        if costs[mode] < limit:
            check.try_mode(Intra(mode))
    if effort.chroma_checks and isinstance(best := check.unit.mode, Intra):
        for chroma in range(CHROMA_FOLLOWS_LUMA):
            check.try_mode(Intra(best.luma, chroma))
