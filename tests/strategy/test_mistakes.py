"""An author's ordinary mistakes are named, with the strategy and the line."""

import traceback

import numpy as np
import pytest
from helpers import error_of, moving

import minivvc
import minivvc_strategies
from minivvc import textbook
from minivvc.strategy import compiled, scratch
from minivvc.strategy.finding.loader import load
from minivvc.testing import shifted_block

TABLE_OF_FOUR = """import numpy as np
from minivvc.strategy import mmvd_strategy
TABLE = np.arange(4)
@mmvd_strategy(compiled=True)
def f(block):
    block.evaluate(block.bases[0], TABLE[block.width // 8], 0)
"""

# Each line is wrong, and is reached by its own number.
WRONG_INDICES = """import numba, numpy as np
from minivvc.strategy import *
unmarked = numba.njit(lambda row, n: row[n])
@compiled(small=True)
def helper(block, line):
    row, rows, n = np.zeros(2), scratch(1, 16), block.width
    if line == 7: row[-n] = 1
    if line == 8: rows[0][n] = 1
    if line == 9: row[Direction.UP] = 1
    if line == 10: rows[Direction.UP, 0] += 1
    if line == 11: row[0] = row.flat[n]
    if line == 12: row.flat[n] = 1
    if line == 13: row[0] = row[np.array([n])][0]
    if line == 14: store(rows, 0, 9, repeat(0))
    if line == 15: row[0] = add_up(load(block.original, -1, 0))
    if line == 16: row[0] = add_up(load(scratch(1, 4), 0, 0))
    if line == 17: row[0] = block.bases[1].cost
    if line == 3: row[0] = unmarked(row, n)
    return row[0]
def f(block, *, line: int):
    helper(block, line)
def g(block):
    unmarked(np.zeros(2, int), 2)
"""


@pytest.mark.parametrize("command", ["encode", "inspect", "audit"])
def test_a_wrong_index_is_one_line_in_every_command(clip, tmp_path, command):
    (tmp_path / "mine.py").write_text(TABLE_OF_FOUR)
    output = [] if command == "audit" else ["-o", tmp_path / "out.266"]
    said = error_of(command, clip, *output, "-s", f"{tmp_path / 'mine.py'}:f")
    assert said.endswith("IndexError: index 8 is out of bounds for axis 0 with size 4, at mine.py, line 6")
    assert not (tmp_path / "out.266").exists()


def test_every_way_of_indexing_is_checked(tmp_path):
    (path := tmp_path / "mine.py").write_text(WRONG_INDICES)
    helper = load(f"{path}:f,line=0").search.func.__globals__["helper"]
    for line in (3, *range(7, 18)):
        with pytest.raises(minivvc.StrategyError, match=rf"index is out of bounds at mine.py, line {line}\b") as caught:
            load(lambda block, line=line: helper(block, line)).run(shifted_block()._stage)
        assert caught.value.details == ""
    with pytest.raises(minivvc.StrategyError, match=r"index is out of bounds at mine\.py, line 3$"):
        load(f"{path}:g").run(shifted_block()._stage)


@pytest.mark.parametrize("decorator", ["mmvd_strategy", "mmvd_strategy(compiled=True)"])
def test_a_second_base_that_is_not_there(tmp_path, decorator):
    source = f"from minivvc.strategy import *\n@{decorator}\ndef f(block):\n    return block.bases[1].cost\n"
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(minivvc.StrategyError, match=r"mine\.py, line 4; this block has one base") as caught:
        load(f"{tmp_path / 'mine.py'}:f").run(shifted_block()._stage)
    assert len(caught.value.details.splitlines()) < 6


def test_a_unit_test_gets_the_line_in_its_traceback():
    @compiled
    def cell(row):
        cells = scratch(2, 3)
        cells[-1, -1] = 7
        return cells[row, 2]

    assert cell(1) == 7
    with pytest.raises(IndexError) as caught:
        cell(2)
    assert traceback.extract_tb(caught.tb)[-1].line == "return cells[row, 2]"


def test_a_compiled_function_follows_the_types_of_each_call():
    second, row = compiled(lambda items: 2 * items[1]), np.arange(8)
    assert [second(each) for each in (row, row[::2], row.astype(np.int16), (1, 2), (1.5, 2.25))] == [2, 4, 2, 4, 4.5]
    with pytest.raises(minivvc.MinivvcError, match="is compiled, so it cannot take a dict"):
        second({})


def test_the_textbook_encoder_says_why_it_cannot_run_a_strategy():
    frames = moving(16, 16, 2)
    assert textbook.encode(frames, strategy=minivvc_strategies.fast123)[0] == textbook.encode(frames, 32, "fast123")[0]
    for strategy in (minivvc_strategies.proposed, minivvc_strategies.ranger):
        with pytest.raises(minivvc.UsageError, match=rf"^{strategy.__name__} needs more .* textbook encoder has.*$"):
            textbook.encode(frames, strategy=strategy)


@pytest.mark.parametrize("result", ["[(base, 0, 0)]", "base, 0, 0", "((base, 0, d) for d in range(4))"])
def test_returning_candidates_is_an_error(strategy_file, result):
    strategy = load(strategy_file(f"base = block.bases[0]\nreturn {result}"))
    with pytest.raises(minivvc.StrategyError, match=r"mine.py:mine failed .* evaluated nothing.*block.evaluate"):
        strategy.run(shifted_block()._stage)


@pytest.mark.parametrize("result", ["[block.evaluate(block.bases[0], 0, 0)]", "[]", "False", "block.best_cost"])
def test_returning_anything_else_is_harmless(clip, strategy_file, result):
    assert minivvc.encode(clip, mmvd_strategy=strategy_file(f"return {result}")).data
