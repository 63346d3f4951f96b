"""Merge and MMVD: a block takes the motion of a merge candidate, either as it is or moved by a small offset.

The two best candidates by coarse cost form the *coarse list*, and only they are coded for real. MMVD adds up to 64 more
candidates, which are expensive to evaluate, so a strategy chooses among them. It sees these two classes, whose public
names are a part of those in `minivvc.strategy`.
"""

from collections.abc import Callable
from math import inf

from minivvc.standard import checks
from minivvc.standard.integers import Array
from minivvc.standard.inter import References, predict_inter
from minivvc.standard.interpolation import cut_out
from minivvc.standard.mmvd import DIRECTIONS, STEPS, moved, offset_table
from minivvc.standard.motion import Motion
from minivvc.standard.picture import Picture
from minivvc.standard.unit import Block, Merge, Mmvd, Mode

MARGIN = 8  # the samples around a block in `Base.references`


class Base:
    """A merge candidate that MMVD can start from."""

    def __init__(self, merge: Merge, rank: int, picture: Picture, references: References, block: Block) -> None:
        self.index = merge.candidate  # its place in the merge list
        self.rank = rank  # its place among the merge candidates by coarse cost, where 0 is the best
        self.motion = merge.motion
        self.weights = merge.motion.weights  # of each list, in eighths
        self.prediction = predict_inter(references, block, merge.motion, plane=0)

        # For each list that it uses, `references` has the luma that the whole samples of the vector point at.
        self.references: list[Array | None] = [None, None]
        distances = [0, 0]
        for which in range(2):
            ref, x, y = merge.motion.vector(which)
            if ref >= 0:
                left, top = block.x + x // 16 - MARGIN, block.y + y // 16 - MARGIN
                luma = references[which][ref][0]
                self.references[which] = cut_out(luma, left, top, block.width + 2 * MARGIN, block.height + 2 * MARGIN)
                distances[which] = picture.distances[which][ref]
        self.offsets = offset_table(*distances, table=1)  # [step][direction][list] is what a candidate adds


class MmvdSearch:
    """The merge and MMVD candidates of one block."""

    def __init__(
        self,
        picture: Picture,
        references: References,
        block: Block,
        original: Array,
        motions: list[Motion],
        coarse_cost: Callable[[Mode], float],
    ) -> None:
        self.x, self.y, self.width, self.height = block
        self.original = original  # the luma to be coded
        self._coarse_cost = coarse_cost

        # Of two merge candidates with the same motion, only the first is worth a look: its index takes fewer bits.
        merges = [Merge(index, motion) for index, motion in enumerate(motions) if motion not in motions[:index]]
        self._costs: dict[Mode, float] = {merge: coarse_cost(merge) for merge in merges}
        ranking = sorted(merges, key=lambda merge: self._costs[merge])
        self._length = min(2, len(merges))  # of the coarse list

        # H.266 lets MMVD start from only the first two places in the merge list.
        first_two = [merge for merge in merges if merge.candidate < 2]
        self.bases = [Base(merge, ranking.index(merge), picture, references, block) for merge in first_two]

    def evaluate(self, base: Base, step: int, direction: int) -> float:
        """Return the coarse cost of an MMVD candidate, and let it compete for a place in the coarse list."""
        step = checks.one_of("the step", step, (*STEPS,))
        direction = checks.one_of("the direction", direction, DIRECTIONS)
        motion = moved(base.motion, base.offsets[step][direction])
        if motion is None:  # the vector would be longer than the standard allows
            return inf
        mode = Mmvd(base.index, step, direction, motion)
        self._costs[mode] = self._coarse_cost(mode)
        return self._costs[mode]

    def best_modes(self) -> list[Mode]:
        """Return the coarse list, best first."""
        return sorted(self._costs, key=lambda mode: self._costs[mode])[: self._length]

    @property
    def last_cost(self) -> float:
        """The cost that a candidate must beat to enter the coarse list."""
        return self._costs[self.best_modes()[-1]]


Strategy = Callable[[MmvdSearch], None]
