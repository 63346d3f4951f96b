"""Compiled code means what its source says, or the author is told. Python itself is the judge."""

import random
from typing import NamedTuple

import numpy as np
import pytest
from helpers import cli, moving

import minivvc
from minivvc.dsp.border import BORDER
from minivvc.dsp.cu_info import INFO_LENGTH, NO_CU
from minivvc.dsp.search.copying import paste
from minivvc.dsp.search.merge import evaluate
from minivvc.standard.unit import Block
from minivvc.strategy import (
    Direction,
    Motion,
    Vector,
    add_up,
    compiled,
    is_compiled,
    mmvd_strategy,
    repeat,
    view_of,
)
from minivvc.testing import evaluated, shifted_block

WRAPS = """from minivvc.strategy import mmvd_strategy
@mmvd_strategy(compiled=True)
def f(block):
    window = block.bases[0].references[0]
    block.evaluate(block.bases[0], 0, 0)
    if window is not None and window[8, 8] * window[9, 9] > 32767:
        block.evaluate(block.bases[0], 1, 3)
"""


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


def test_the_audit_and_unit_tests_stop_at_the_first_difference(clip, tmp_path, monkeypatch):
    (tmp_path / "wraps.py").write_text(WRAPS)
    words = "2 is (base 0, step 1, UP) when compiled, and absent in Python; Python overflows at wraps.py, line 6"
    last = cli("audit", clip, "-s", f"{tmp_path / 'wraps.py'}:f", status=1).stderr.splitlines()[-1]
    assert last.startswith("error: strategy") and words in last
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(minivvc.StrategyError) as caught:
        __import__("wraps").f(shifted_block())
    assert words in str(caught.value)


def test_what_gives_the_same_bytes_either_way_gets_only_a_notice(caplog):
    @compiled
    def product(window):
        return window[8, 8] * window[9, 9]

    @mmvd_strategy(compiled=True)
    def with_helper(block):
        block.evaluate(block.bases[0], int(product(view_of(block.bases[0]).references[0]) > 32767), 0)

    @mmvd_strategy(compiled=True)
    def gambling(block):
        block.evaluate(block.bases[0], np.random.randint(8), np.random.randint(4))

    @mmvd_strategy(compiled=True)
    def seeded(block):
        random.seed(block.x)
        for _ in range(4):
            block.evaluate(block.bases[0], random.randrange(8), random.randrange(4))

    random.seed(0)
    for _ in range(4):  # This leaves the generator as `seeded` will.
        random.randrange(8), random.randrange(4)
    seeded(shifted_block())
    assert "seeded draws random numbers" in caplog.messages.pop()
    caplog.clear()
    with_helper(block := shifted_block())
    assert list(evaluated(block)) == [(0, 1, 0)]
    for _ in range(8):
        gambling(shifted_block())
    helpers, dice = caplog.messages
    assert "helpers of with_helper differ" in helpers and "gambling draws random numbers" in dice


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


SAMPLES = np.zeros((3, 8, 8), np.int32)
PLANES = np.zeros((3, BORDER + 8, BORDER + 8), np.int16)  # a kernel checks types, but not sizes
RIGHT = {
    "samples": SAMPLES,
    "block": Block(0, 0, 8, 8),
    "info": NO_CU,
    "planes": PLANES,
    "cells": np.zeros((1, 1, INFO_LENGTH), np.int32),
}


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("samples", SAMPLES[0]),
        ("samples", SAMPLES.astype(np.float32)),
        ("samples", SAMPLES.tolist()),
        ("planes", PLANES[:, :, ::2]),
        ("planes", None),
        ("block", (0, 0, 8)),
        ("block", Block(0, 0, 8.5, 8)),
        ("block", 8),
        ("info", SAMPLES),
    ],
)
def test_a_kernel_names_an_argument_of_the_wrong_type(name, wrong):
    paste(*RIGHT.values())
    with pytest.raises(TypeError, match=f"paste: {name} must be "):
        paste(*(RIGHT | {name: wrong}).values())


def test_a_kernel_takes_no_number_for_a_record():
    with pytest.raises(TypeError, match="evaluate: stage must be Stage, not int64"):
        evaluate(0, 0, 0, 0, 0)
