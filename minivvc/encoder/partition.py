"""The quadtree: code a block whole, code its quarters, and keep whichever costs less."""

from math import inf

from minivvc.encoder.amvp_search import AmvpSearch, Hints
from minivvc.encoder.contest import Contest, Decision
from minivvc.encoder.context import Context
from minivvc.encoder.intra_search import search_intra
from minivvc.encoder.merge_search import search_merge
from minivvc.standard.unit import MIN_SIZE, Block


def search_tree(context: Context, block: Block, hints: Hints) -> tuple[float, list[Decision]]:
    """Choose a block's CUs and put them in the picture. Returns their cost, and them in coding order."""
    picture = context.picture
    if not picture.contains(block):
        return _search_quarters(context, block, hints, inf)
    near = picture.neighbours(block)
    contest = Contest(context, block, near)
    hints = choose_mode(contest, hints)
    if block.size == MIN_SIZE:
        return contest.cost, [contest.adopt()]

    whole = contest.cost + context.lagrangian * context.counter.bits_of(
        context.syntax.split, block, near, False
    )
    if _worth_splitting(contest):
        history = picture.history
        flag = context.lagrangian * context.counter.bits_of(context.syntax.split, block, near, True)
        cost, decisions = _search_quarters(context, block, hints, whole - flag)
        if cost + flag < whole:
            return cost + flag, decisions
        picture.history = history  # the rest of what the quarters left is overwritten
    return whole, [contest.adopt()]


def choose_mode(contest: Contest, hints: Hints) -> Hints:
    """Try the kinds of mode from the cheapest up. Returns the vectors to start the quarters' search from."""
    if contest.context.picture.header.is_intra:
        search_intra(contest)
        return hints
    merged = search_merge(contest)
    if contest.unit.is_skip and _bits_per_cell(contest) < contest.context.effort.settle_bits:
        return hints
    amvp = AmvpSearch(contest)
    amvp.run(merged, hints)
    if contest.unit.coded:  # intra hardly ever beats a prediction that needs no residual
        search_intra(contest)
    return amvp.found


def _search_quarters(
    context: Context, block: Block, hints: Hints, limit: float
) -> tuple[float, list[Decision]]:
    """Gives up as soon as the cost passes `limit`."""
    total, decisions = 0.0, []
    for quarter in context.picture.quarters(block):
        cost, chosen = search_tree(context, quarter, hints)
        total += cost
        decisions += chosen
        if total >= limit:
            break
    return total, decisions


def _worth_splitting(contest: Contest) -> bool:
    effort = contest.context.effort
    return _bits_per_cell(contest) >= (effort.split_bits if contest.unit.is_skip else effort.split_coded_bits)


def _bits_per_cell(contest: Contest) -> float:
    """The best cost so far, as bits per 8x8 samples: the most that any further search could save."""
    return contest.cost / contest.context.lagrangian / (contest.block.size // MIN_SIZE) ** 2
