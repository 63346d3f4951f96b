"""Compiled code means what its source says, or the author is told. Python itself is the judge."""

from typing import NamedTuple

import numpy as np
import pytest
from helpers import moving

import minivvc
from minivvc.strategy import (
    Direction,
    Motion,
    Vector,
    add_up,
    compiled,
    is_compiled,
    repeat,
)
from minivvc.testing import shifted_block


def with_two_bases():
    return shifted_block(2, candidates=[Motion(Vector(0, 32, 0), Vector(-1, 0, 0))])


@compiled
def idioms(block, step, direction):
    first, last = block.bases[0], block.bases[-1]
    maybe = last if step else None
    cheapest = min(block.bases, key=lambda base: step * base.cost)
    total = other = repeat(1)
    total += repeat(step)
    return (
        (first is block.bases[0], first is last, first is not last, first == last, maybe is last, first is maybe),
        (2**-step, 2**step, 3**-2, 0.5**-step),
        (add_up(total), add_up(other), int(direction), float(direction)),
        (
            bool(block.left),
            not block.left,
            bool(step or None),
            step.bit_length(),
            (later := step + 1) > 2 and later > 0,
        ),
        (cheapest, max(range(4), key=lambda n: n % (step + 1))),
    )


@pytest.mark.parametrize("step", [0, 2])
def test_everyday_lines_mean_the_same(step):
    block = with_two_bases()
    assert idioms(block, step, Direction.UP) == idioms.py_func(block, step, Direction.UP)
    assert idioms(block, step, Direction.UP)[2][:2] == (8 + 8 * step, 8)


def test_a_negative_power_that_cannot_be_foreseen_is_refused():
    with pytest.raises(ValueError, match="make it a float"):
        compiled(lambda n: 2**n)(-1)


def test_a_branch_for_plain_python_is_not_compiled():
    heard = []

    @compiled
    def which(n):
        if not is_compiled():
            heard.append(f"{n} of {sum(n for n in range(n))}")
            return "plain"
        return n

    assert (which(3), which.py_func(3), heard) == (3, "plain", ["3 of 3"])


def test_each_call_sees_the_globals_and_helpers_as_they_are():
    cell = {"np": np, "NamedTuple": NamedTuple, **vars(minivvc.strategy)}
    notebook = [
        """
A, WEIGHTS, B = 0, np.zeros(2, int), 0
@compiled
def helper(): return WEIGHTS[1]
@compilable
class Model(NamedTuple):
    step: int
    def choose(self): return self.step + B
@mmvd_strategy(compiled=True)
def mine(block): block.evaluate(block.bases[0], Model(A).choose() + helper(), 0)
def plain(block): block.evaluate(block.bases[0], Model(A).choose() + helper(), 0)
""",
        "A = 1",
        "WEIGHTS[1] = 1",
        "B = 1",
        "@compiled\ndef helper(): return 2",
    ]
    for step, source in enumerate(notebook):
        exec(source, cell)
        for name in ("mine", "plain"):
            tried = minivvc.encode(moving(count=2), qp=20, mmvd_strategy=cell[name]).stats["mmvd"]["steps_tried"]
            assert np.flatnonzero(tried).tolist() == [step], source


def test_a_base_keeps_its_numbers_after_the_strategy_returns():
    kept = []

    minivvc.encode(moving(), qp=20, mmvd_strategy=lambda block: kept.append((block, block.candidates[0])))
    assert len({entry for _, entry in kept}) > 3
    for block, entry in kept:
        assert (block.bases[0].motion, block.bases[0].cost, block.bases[0].rank) == entry
