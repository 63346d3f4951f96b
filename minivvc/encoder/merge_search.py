"""Merge and MMVD in two passes: rank many candidates by SATD, then give the best few the full check.

The MMVD strategy works between the two. Whatever it evaluates competes for a place in the coarse list.
"""

from typing import NamedTuple

from minivvc.encoder.contest import Contest
from minivvc.encoder.kernels.inter import measure
from minivvc.jit.clock import cpu_time
from minivvc.standard.merge import Candidate, merge_list
from minivvc.standard.mmvd import BASES, NO_OFFSETS
from minivvc.standard.motion import Motion
from minivvc.standard.unit import ALL_PLANES, Merge, Mmvd
from minivvc.strategy.search import FIRST_MERGE, Base, Entry, MmvdSearch, motion_of, outcome, split_number


class MergePass(NamedTuple):
    """The first pass's findings."""

    candidates: list[Candidate]
    ranking: list[Entry]  # the regular candidates, without repeats, best first
    coarse: list[Entry]
    mmvd: MmvdSearch | None


def search_merge(contest: Contest) -> Motion:
    """Enter the best merge and MMVD candidates. Returns the motion that led the coarse list."""
    context = contest.context
    found = coarse_pass(contest)
    if context.observer:
        context.observer.merge_pass(contest.block, found)
    contest.coarse_cost = found.coarse[0][0]
    checked: list[Motion] = []
    for cost, number in found.coarse:
        if checked and cost > contest.coarse_cost * context.effort.merge_margin:
            break
        mode = _mode(found, number)
        if mode and mode.motion not in checked:
            # If the better prediction needed no residual, a worse one will not win by having one.
            contest.enter(mode, planes=0 if checked and contest.unit.is_skip else ALL_PLANES)
            checked.append(mode.motion)
    if not checked:  # only offsets beyond the range of a vector
        contest.enter(Merge(0, found.candidates[0][0]))
    return checked[0] if checked else found.candidates[0][0]


def coarse_pass(contest: Contest) -> MergePass:
    context, block, desk = contest.context, contest.block, contest.desk
    candidates = merge_list(context.picture, block, contest.near)
    entries: dict[Motion, Entry] = {}
    for index, (motion, _) in enumerate(candidates):
        if motion not in entries:
            satd = measure(
                context.space.references, desk.luma, desk.merge_predictions[index], block, motion, NO_OFFSETS
            )
            entries[motion] = satd + context.bit_cost * context.merge_bits[index], FIRST_MERGE + index
    ranking = sorted(entries.values())
    coarse = ranking[: context.effort.coarse_list]

    started = cpu_time()  # the clock is read with MMVD off too, or its own cost would count against every strategy
    search = _run_strategy(contest, entries, ranking, coarse) if context.setup.strategy.search else None
    elapsed = cpu_time() - started
    if search:
        context.tally.mmvd_seconds += elapsed
        coarse, costs, _ = outcome(search)
        context.evaluated += costs
    return MergePass(candidates, ranking, coarse, search)


def _run_strategy(
    contest: Contest, entries: dict[Motion, Entry], ranking: list[Entry], coarse: list[Entry]
) -> MmvdSearch:
    context, block = contest.context, contest.block
    host = context.hosts[block.size]
    bases: tuple[Base, ...] = ()
    for motion, entry in entries.items():
        if entry[1] >= FIRST_MERGE + BASES:
            break
        bases += (Base(host, block, entry[1] - FIRST_MERGE, ranking.index(entry), entry[0], motion),)
    search = MmvdSearch(host, block, bases, coarse, context.space.strategy_state)
    context.setup.strategy.run(search, context.number)
    return search


def _mode(found: MergePass, number: int) -> Merge | Mmvd | None:
    if number < 0:
        return Merge(number - FIRST_MERGE, found.candidates[number - FIRST_MERGE][0])
    assert found.mmvd
    motion = motion_of(found.mmvd, number)
    return Mmvd(*split_number(number), motion) if motion else None
