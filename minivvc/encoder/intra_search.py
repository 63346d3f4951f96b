"""Intra mode decision: rank the luma modes by SATD, give the best few the full check, then vary chroma."""

import numpy as np

from minivvc.encoder.contest import Contest
from minivvc.encoder.context import Context
from minivvc.encoder.kernels.intra import measure_modes
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, MODES, most_probable_modes
from minivvc.standard.unit import Intra


def search_intra(contest: Contest) -> None:
    context, effort = contest.context, contest.context.effort
    probable = most_probable_modes(contest.block, contest.near)
    context.intra_costs = context.intra_costs or _price_modes(context)
    costs = np.full(MODES, context.intra_costs[-1])
    for mode, cost in zip(probable, context.intra_costs, strict=False):
        costs[mode] = cost
    measure_modes(contest.surroundings(), contest.desk.luma, probable, effort.intra_spacing, costs)

    limit = contest.coarse_cost * effort.intra_margin
    for mode in costs.argsort(kind="stable")[: effort.intra_checks].tolist():
        if costs[mode] < limit:
            contest.enter(Intra(mode))
    if effort.chroma_checks and isinstance(best := contest.unit.mode, Intra):
        for chroma in range(CHROMA_FOLLOWS_LUMA):
            contest.enter(Intra(best.luma, chroma))


def _price_modes(context: Context) -> list[float]:
    """A mode's bits depend on its place among the probable ones, so any six will do."""
    probable, syntax = tuple(range(6)), context.syntax
    return [
        context.bit_cost * context.counter.bits_of(syntax.intra_luma_mode, mode, probable)
        for mode in (*probable, MODES - 1)
    ]
