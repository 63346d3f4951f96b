"""The shipped strategies: their rules, and the paper's counts on the samples."""

from math import inf

import numpy as np
import pytest
from helpers import moving, write_y4m
from scipy.ndimage import fourier_shift, gaussian_filter

import minivvc
from minivvc.strategy import Direction, Motion, Vector, mmvd_strategy
from minivvc.testing import best_candidate, evaluated, shifted_block
from minivvc_strategies import Criterion, newton, paper, ranger, scout, search


@mmvd_strategy
def reversed_criterion(block):
    def is_wanted(base, step, direction):
        return Criterion().responses(base, step)[direction] >= 0

    search(block, fast1=True, fast2=True, fast3=True, skip=is_wanted)


class Scripted:
    """A block whose costs are given, and which lists what is asked of it."""

    watched = False

    def __init__(self, ranks, cost):
        self.bases = [type("Base", (), {"index": index, "rank": rank}) for index, rank in enumerate(ranks)]
        self.cost, self.asked, self.coarse = cost, [], [100, 110]

    last_cost = property(lambda self: self.coarse[-1])

    def evaluate(self, base, step, direction):
        self.asked.append((base.index, step, direction))
        self.coarse = sorted([*self.coarse, self.cost(step, direction)])[:2]
        return self.cost(step, direction)


def asked(strategy, ranks, cost):
    strategy(block := Scripted(ranks, cost))
    return block.asked


def test_full_goes_by_base_then_step_then_direction():
    assert asked(paper.full, (5, 3), lambda *_: 500) == [
        (b, s, d) for b in range(2) for s in range(8) for d in range(4)
    ]


def test_fast1_skips_a_base_outside_the_best_two():
    assert {base for base, _, _ in asked(paper.fast1, (2, 1), lambda *_: 500)} == {1}


def test_fast2_follows_the_first_of_the_best_directions():
    assert asked(paper.fast2, (0,), lambda step, direction: (9, 7, 7, 8)[direction] + step)[4:] == [
        (0, s, 1) for s in range(1, 8)
    ]


def test_fast3_compares_with_the_last_entry_as_it_was_before_the_step():
    # Step 0 fills the list with 90s. Step 1 ties with them, which is not above; step 2 is above.
    assert max(step for _, step, _ in asked(paper.fast3, (0,), lambda step, _: (90, 90, 91, 1)[step])) == 2
    assert len(asked(paper.fast3, (0,), lambda *_: inf)) == 4


def test_a_step_with_everything_skipped_ends_the_base():
    block = Scripted((0,), lambda *_: 1)
    paper.search(block, fast2=True, fast3=True, skip=lambda base, step, direction: step == 0)
    assert block.asked == []


def test_proposed_finds_a_quarter_sample_pan_in_a_clip(tmp_path):
    texture = np.fft.fft2(gaussian_filter(np.random.default_rng(0).standard_normal((64, 64)), 1.5, mode="wrap"))
    lumas = [128 + 200 * np.fft.ifft2(fourier_shift(texture, (0, -n / 4))).real for n in range(2)]
    grey = np.full((32, 32), 128, np.uint8)
    verdicts = []

    def watch(block):
        if block.width == 64:
            paper.proposed(block)
            verdicts.append((best_candidate(block), (0, 0, Direction.LEFT) in evaluated(block)))

    clip = write_y4m(tmp_path / "pan.y4m", [(luma.clip(0, 255).astype(np.uint8), grey, grey) for luma in lumas])
    minivvc.encode(clip, qp=12, mmvd_strategy=watch)
    assert verdicts == [((0, 0, Direction.RIGHT), False)]


@pytest.mark.parametrize("distances", [(1,), (2, -2)])
@pytest.mark.parametrize(
    ("shift", "best"),
    [((0.25, 0), (0, Direction.RIGHT)), ((0, -0.5), (1, Direction.UP)), ((-2, 0), (3, Direction.LEFT))],
)
def test_newton_goes_nearly_straight_to_a_known_shift(distances, shift, best):
    newton(block := shifted_block(*shift, width=32, height=32, distances=distances, vector=(6, -3)))
    assert best_candidate(block) == (0, *best)
    assert len(evaluated(block)) <= 4


@pytest.mark.parametrize("strategy", [newton, scout, ranger])
def test_a_perfect_prediction_is_left_alone(strategy):
    strategy(block := shifted_block())
    assert not evaluated(block)


@pytest.mark.parametrize("size", [(8, 8), (64, 8), (16, 32), (64, 64)])
@pytest.mark.parametrize("distances", [(1,), (2, -2), (1, 2)])
def test_scout_finds_a_known_shift_on_any_shape(size, distances):
    for step, direction in ((0, Direction.RIGHT), (1, Direction.UP), (2, Direction.DOWN), (3, Direction.LEFT)):
        shift = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)][direction]) * 2**step / 4
        scout(
            block := shifted_block(*shift, width=size[0], height=size[1], distances=distances, vector=(6, -3), qp=17),
            tries=2,
        )
        assert best_candidate(block) == (0, step, direction)
        assert len(evaluated(block)) <= 2


@pytest.mark.parametrize("size", [(8, 8), (32, 8), (16, 32), (32, 32)])
@pytest.mark.parametrize("distances", [(1,), (2, -2)])
def test_ranger_finds_a_known_shift_and_enters_nothing_that_is_far_behind(size, distances):
    rival = Motion(Vector(0, 90, 70), Vector(-1, 0, 0))
    ranger(
        block := shifted_block(
            y=-0.5, width=size[0], height=size[1], distances=distances, vector=(6, -3), candidates=[rival]
        ),
        tries=3,
    )
    measured = evaluated(block)
    assert best_candidate(block) == min(measured, key=measured.get) == (0, 1, Direction.UP)
    assert [entry.step for entry in block.coarse_list] == [1, -1]
    assert len(measured) <= 3


@pytest.mark.parametrize("name", ["scout", "ranger"])
@pytest.mark.slow
def test_subsampled_rows_are_the_same_as_plain_python(name):
    fast, plain = (minivvc.encode(moving(), qp=22, mmvd_strategy=each) for each in (name, f"{name},compiled=no"))
    assert fast.data == plain.data
    assert fast.stats["mmvd"]["evaluations"] == plain.stats["mmvd"]["evaluations"] > 0


@pytest.mark.slow
def test_counts_and_gains_on_the_samples():
    strategies = ["full", "fast123", "proposed", "newton", reversed_criterion, "scout"]
    rows = minivvc.audit(None, strategies, frames=9, scale=0.6)["strategies"]
    ratio, kept = ([row[key] for row in rows] for key in ("search_ratio", "rd_gain_kept"))
    assert ratio[0] == kept[0] == 100
    assert ratio[1] <= 30
    assert ratio[2] <= 0.65 * ratio[1]
    assert kept[2] >= 0.85 * kept[1] > kept[4]
    assert ratio[3] <= 0.5 * ratio[2]
    assert kept[3] >= 0.95 * kept[2]
    assert ratio[5] <= 0.5 * ratio[1]
    assert kept[5] >= 70 and kept[5] > kept[1]
