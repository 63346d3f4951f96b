"""Motion estimation: find a vector into each reference, pair the best two, and try unequal weights."""

from minivvc.encoder.contest import Contest
from minivvc.encoder.kernels.inter import Quest, refine, search_whole, vector_cost
from minivvc.standard.amvp import Point, in_quarters, predictors
from minivvc.standard.mmvd import NO_OFFSETS
from minivvc.standard.motion import BCW_MIN_SIZE, UNUSED, VECTOR_LIMIT, Motion, Vector
from minivvc.standard.unit import Amvp, Difference

REACH = 64  # whole samples from the best starting point
FAR = 4  # a reference this many pictures away may have moved anywhere
ALONE = Motion(UNUSED, UNUSED)

Hints = dict[int, Point]  # the best vector found so far, by distance to the reference


class AmvpSearch:
    """The search for one block. Its costs are coarse: SATD plus a rough count of bits."""

    def __init__(self, contest: Contest) -> None:
        self.contest, self.context = contest, contest.context
        self.found: Hints = {}
        self._quests: dict[tuple[int, int], Quest] = {}

    def run(self, merged: Motion, hints: Hints) -> Hints:
        """Enter the best explicit motions, given the best merge candidate's. Returns hints for the quarters."""
        contest, effort = self.contest, self.context.effort
        list0, list1 = self._search_references(merged, hints)
        single = min(
            [(cost, Motion(l0, UNUSED)) for cost, l0 in list0] + [(cost, Motion(UNUSED, l1)) for cost, l1 in list1]
        )
        # A picture can be in both lists, but two different ones make the better pair.
        distances0, distances1 = self.context.picture.distances
        _, _, l0, l1, weaker = min(
            (distances0[l0.ref] == distances1[l1.ref], cost0 + cost1, l0, l1, int(cost0 <= cost1))
            for cost0, l0 in list0
            for cost1, l1 in list1
        )
        pair = self._refine_pair(Motion(l0, l1), weaker, effort.bi_rounds)
        ranked = [single, pair]
        if contest.block.size >= BCW_MIN_SIZE and pair[0] < min(contest.coarse_cost, single[0]) * effort.amvp_margin:
            ranked.append(self._best_weight(pair[1]))
        ranked.sort()
        contest.coarse_cost = min(contest.coarse_cost, ranked[0][0])
        for cost, motion in ranked[: effort.amvp_checks]:
            if cost <= contest.coarse_cost * effort.amvp_margin:
                contest.enter(self.mode_for(motion))
        return self.found

    def _search_references(self, merged: Motion, hints: Hints) -> list[list[tuple[float, Vector]]]:
        """For each list, the cost and the vector of each entry. A picture that is in both lists is searched once."""
        context, luma, block = self.context, self.contest.desk.luma, self.contest.block
        references, effort = context.space.references, context.effort
        costs: dict[int, float] = {}
        lists = []
        for which, distances in enumerate(context.picture.distances):
            vectors = []
            for ref, distance in enumerate(distances):
                if distance not in costs:
                    quest = self._quest(which, ref)
                    starts = hints.get(distance, (0, 0)), self._stretched(merged, which, distance)
                    raster = effort.raster if abs(distance) >= FAR and block.size >= 32 else 0
                    point = search_whole(references, luma, quest, starts, REACH, raster)
                    costs[distance], x, y = refine(references, luma, quest, point, ALONE, effort.moves)
                    self.found[distance] = x, y
                x, y = self.found[distance]
                vectors.append((costs[distance] + context.bit_cost * ref, Vector(ref, 4 * x, 4 * y)))
            lists.append(vectors)
        return lists

    def _refine_pair(self, motion: Motion, which: int, rounds: int) -> tuple[float, Motion]:
        """Improve one vector while the other stands still, by turns, starting with list `which`."""
        references, luma, moves = self.context.space.references, self.contest.desk.luma, self.context.effort.moves
        for turn in range(rounds):
            old = motion.vector(which)
            start = old.x >> 2, old.y >> 2
            _, x, y = refine(references, luma, self._quest(which, old.ref), start, motion, moves)
            if (x, y) == start and turn:
                break
            if 4 * max(abs(x), abs(y)) < VECTOR_LIMIT:
                new = Vector(old.ref, 4 * x, 4 * y)
                motion = Motion(motion.l0, new, motion.bcw) if which else Motion(new, motion.l1, motion.bcw)
            which = 1 - which
        return self._measured(motion)

    def _best_weight(self, pair: Motion) -> tuple[float, Motion]:
        """The pair under the best of the unequal weights."""
        choices = range(1, self.context.picture.bcw_choices)
        cost, best = min(self._measured(Motion(pair.l0, pair.l1, bcw)) for bcw in choices)
        if rounds := self.context.effort.bcw_rounds:
            return self._refine_pair(best, int(best.weights[1] < best.weights[0]), rounds)
        return cost, best

    def _measured(self, pair: Motion) -> tuple[float, Motion]:
        l0, l1, bcw = pair
        cost: float = self.contest.desk.satd(self.contest.block, pair, NO_OFFSETS)
        cost += vector_cost(self._quest(0, l0.ref), l0.x >> 2, l0.y >> 2)
        cost += vector_cost(self._quest(1, l1.ref), l1.x >> 2, l1.y >> 2)
        return cost + self.context.bit_cost * (l0.ref + l1.ref + bcw), pair

    def mode_for(self, motion: Motion) -> Amvp:
        return Amvp((self._difference(0, motion.l0), self._difference(1, motion.l1)), motion)

    def _difference(self, which: int, vector: Vector) -> Difference:
        """The vector less whichever predictor leaves the shorter code."""
        if vector.ref < 0:
            return Difference()
        x, y = vector.x >> 2, vector.y >> 2
        (ax, ay), (bx, by) = self._quest(which, vector.ref).predictors
        first, second = (x - ax).bit_length() + (y - ay).bit_length(), (x - bx).bit_length() + (y - by).bit_length()
        return Difference(0, x - ax, y - ay) if first <= second else Difference(1, x - bx, y - by)

    def _quest(self, which: int, ref: int) -> Quest:
        if (which, ref) not in self._quests:
            block = self.contest.block
            guesses = predictors(self.context.picture, block, self.contest.near, which, ref)
            self._quests[which, ref] = Quest(block, which, ref, guesses, self.context.bit_cost)
        return self._quests[which, ref]

    def _stretched(self, motion: Motion, which: int, distance: int) -> Point:
        """Where a motion would lead in the picture `distance` back, at constant speed."""
        which = which if motion.vector(which).ref >= 0 else 1 - which
        vector = motion.vector(which)
        x, y = in_quarters(vector)
        given = self.context.picture.distances[which][vector.ref]
        return x * distance // given, y * distance // given
