"""Looking without committing: `measure`, and reading the coarse list."""

import random

import pytest
from helpers import moving

import minivvc
from minivvc.strategy import DIRECTIONS, STEPS, Direction, Motion, Vector, compiled, mmvd_strategy
from minivvc.testing import best_candidate, evaluated, shifted_block
from minivvc_strategies import full

OTHERS = [Motion(Vector(0, x, 0), Vector(-1, 0, 0)) for x in (20, -24)]


def test_a_measured_candidate_is_counted_once_and_enters_only_when_evaluated():
    block = shifted_block(x=0.5)
    (base,), before = block.bases, block.coarse_list
    cost = block.measure(base, 1, Direction.RIGHT)
    assert cost < block.best_cost
    assert (block.coarse_list, best_candidate(block)) == (before, None)
    assert block.evaluate(base, 1, Direction.RIGHT) == cost == block.best_cost
    assert evaluated(block) == {(0, 1, Direction.RIGHT): cost}
    assert best_candidate(block) == (0, 1, Direction.RIGHT)
    with pytest.raises(ValueError, match="step 8 is out of range"):
        block.measure(base, 8, 0)


@pytest.mark.parametrize("seed", range(5))
def test_the_coarse_list_is_the_best_of_the_regular_and_the_evaluated_candidates(seed):
    block, chance = shifted_block(x=0.5, y=0.25, candidates=OTHERS, seed=seed), random.Random(seed)
    entered = {(n, -1, -1): entry.cost for n, entry in enumerate(block.candidates)}
    for _ in range(60):  # few enough candidates that many come twice
        base, step, direction = chance.choice(block.bases), chance.randrange(3), chance.randrange(4)
        if chance.random() < 0.5:
            block.measure(base, step, direction)
        else:
            entered[base.index, step, direction] = block.evaluate(base, step, direction)
        assert block.coarse_list == [(*place, entered[place]) for place in sorted(entered, key=entered.get)[:2]]


@compiled
def regular_entries(block):
    return len([entry for entry in block.coarse_list if entry.step < 0])


@mmvd_strategy(compiled=True)
def polite(block):
    """Measures everything, and never pushes out the last regular candidate."""
    before = block.coarse_list
    for base in block.bases:
        for step in STEPS:
            for direction in DIRECTIONS:
                if block.measure(base, step, direction) < before[0].cost and regular_entries(block) > 1:
                    block.evaluate(base, step, direction)


def test_compiled_code_measures_and_reads_the_list_as_plain_python_does():
    fast, plain = (
        minivvc.encode(moving(), qp=22, mmvd_strategy=each) for each in (polite, f"{__file__}:polite,compiled=no")
    )
    assert fast.data == plain.data != minivvc.encode(moving(), qp=22, mmvd_strategy=full).data
    assert fast.stats["mmvd"]["evaluations"] == plain.stats["mmvd"]["evaluations"]
    assert fast.stats["mmvd"]["chosen"] > 0
    assert (fast.stats["mmvd"]["interpreted"], plain.stats["mmvd"]["interpreted"]) == (False, True)
