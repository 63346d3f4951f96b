"""Merge and MMVD in two passes: rank many candidates by SATD, then give the best few the full check.

The MMVD strategy works between the two. Whatever it evaluates competes for a place in the coarse list.
"""

from typing import NamedTuple

from minivvc.encoder.contest import Contest
from minivvc.encoder.kernels.inter import measure
from minivvc.jit.clock import cpu_time
from minivvc.standard.merge import Candidate, merge_list
from minivvc.standard.mmvd import BASES, NO_OFFSETS, moved
from minivvc.standard.motion import Motion
from minivvc.standard.unit import Merge, Mmvd
from minivvc.strategy.search import FIRST_MERGE, Base, Entry, MmvdSearch, outcome, split_number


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
        if checked and cost > contest.coarse_cost * context.effort.coarse_margin:
            break
        mode = _mode(contest, found.candidates, number)
        if mode and mode.motion not in checked:
            contest.enter(mode)
            checked.append(mode.motion)
    if not checked:  # only offsets beyond the range of a vector
        contest.enter(Merge(0, found.candidates[0][0]))
    return checked[0] if checked else found.candidates[0][0]


def coarse_pass(contest: Contest) -> MergePass:
    context, block, desk = contest.context, contest.block, contest.desk
    candidates = merge_list(context.picture, block, contest.near, context.effort.merge_candidates)
    entries: dict[Motion, Entry] = {}
    for index, (motion, _) in enumerate(candidates):
        if motion not in entries:
            satd = measure(
                context.space.references, desk.luma, desk.merge_predictions[index], block, motion, NO_OFFSETS
            )
            entries[motion] = satd + context.bit_cost * context.merge_bits[index], FIRST_MERGE + index
    ranking = sorted(entries.values())
    coarse = ranking[: context.effort.coarse_list]
    if not context.setup.strategy.search:
        return MergePass(candidates, ranking, coarse, None)

    started = cpu_time()
    host = context.hosts[block.size]
    bases = [
        Base(host, block, entry[1] - FIRST_MERGE, ranking.index(entry), entry[0], motion)
        for motion, entry in entries.items()
        if entry[1] < FIRST_MERGE + BASES
    ]
    search = MmvdSearch(host, block, tuple(bases), coarse, context.space.strategy_state)
    context.setup.strategy.run(search, context.number)
    context.tally.mmvd_seconds += cpu_time() - started
    coarse, costs, _ = outcome(search)
    context.evaluated += costs
    return MergePass(candidates, ranking, coarse, search)


def _mode(contest: Contest, candidates: list[Candidate], number: int) -> Merge | Mmvd | None:
    if number < 0:
        return Merge(number - FIRST_MERGE, candidates[number - FIRST_MERGE][0])
    base, step, direction = split_number(number)
    start = candidates[base][0]
    motion = moved(start, contest.context.hosts[contest.block.size].offset_table(start)[step][direction])
    return Mmvd(base, step, direction, motion) if motion else None
