"""Intra mode decision: rank the luma modes by SATD, give the best few the full check, then vary chroma."""

import numpy as np

from minivvc.encoder.contest import Contest
from minivvc.encoder.kernels.intra import measure_modes
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, MODES, most_probable_modes
from minivvc.standard.unit import Intra


def search_intra(contest: Contest) -> None:
    context, effort = contest.context, contest.context.effort
    probable = most_probable_modes(contest.block, contest.near)
    improbable = next(mode for mode in reversed(range(MODES)) if mode not in probable)

    def rate(mode: int) -> float:
        return context.bit_cost * context.counter.bits_of(context.syntax.intra_luma_mode, mode, probable)

    costs = np.full(MODES, rate(improbable))
    for mode in probable:
        costs[mode] = rate(mode)
    measure_modes(contest.surroundings(), contest.desk.luma, probable, effort.intra_spacing, costs)

    limit = contest.coarse_cost * effort.intra_margin
    for mode in costs.argsort(kind="stable")[: effort.intra_checks].tolist():
        if costs[mode] < limit:
            contest.enter(Intra(mode))
    if effort.chroma_checks and isinstance(best := contest.unit.mode, Intra):
        for chroma in range(CHROMA_FOLLOWS_LUMA):
            contest.enter(Intra(best.luma, chroma))
