"""The quadtree: code a block whole, code its quarters, and keep whichever costs less."""

from math import inf

from minivvc.encoder.amvp_search import AmvpSearch, Hints
from minivvc.encoder.contest import Contest, Decision
from minivvc.encoder.context import Context
from minivvc.encoder.intra_search import search_intra
from minivvc.encoder.merge_search import search_merge
from minivvc.standard.picture import Neighbours
from minivvc.standard.unit import MIN_SIZE, Block

SIZE_DISCOUNT = {8: 1.4, 16: 1.05, 32: 0.8, 64: 0.6}
SKIP_DISCOUNT = 0.85
CALM_DISCOUNT = 0.7  # for splitting, where no neighbour is smaller than the block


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

    whole = contest.cost + context.lagrangian * context.counter.bits_of(context.syntax.split, block, near, False)
    if promise(contest) * _split_odds(block, near) >= context.effort.split_from:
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
    effort = contest.context.effort
    merged = search_merge(contest)
    if promise(contest) >= effort.amvp_from:
        hints = AmvpSearch(contest).run(merged, hints)
    if contest.unit.coded and promise(contest) >= effort.intra_from:  # it hardly ever beats a clean prediction
        search_intra(contest)
    return hints


def _search_quarters(context: Context, block: Block, hints: Hints, limit: float) -> tuple[float, list[Decision]]:
    """Gives up as soon as the cost passes `limit`."""
    total, decisions = 0.0, []
    for quarter in context.picture.quarters(block):
        cost, chosen = search_tree(context, quarter, hints)
        total += cost
        decisions += chosen
        if total >= limit:
            break
    return total, decisions


def promise(contest: Contest) -> float:
    """How much there is to gain from searching on: the best cost so far, in bits.

    Less of it can be won back in a large block, where much is noise, or where a plain skip already won.
    """
    bits = contest.cost * contest.context.promise_per_cost * SIZE_DISCOUNT[contest.block.size]
    return bits * SKIP_DISCOUNT if contest.unit.is_skip else bits


def _split_odds(block: Block, near: Neighbours) -> float:
    for unit in (near.left, near.above, near.a1, near.b1):
        if unit and unit.block.size < block.size:
            return 1.0
    return CALM_DISCOUNT
