"""An author's ordinary mistakes are named, with the strategy and the line."""

import signal
import traceback

import numpy as np
import pytest
from helpers import cli, needs_posix, run

import minivvc
from minivvc.strategy import Direction, compiled, scratch, view_of
from minivvc.strategy.finding.loader import load
from minivvc.testing import shifted_block

OVERRUN = """from minivvc.strategy import compiled, scratch, view_of
@compiled
def fill(row, count):
    for n in range(count):
        row[n] = n
@compiled
def helper(count):
    rows = scratch(1, 16)
    fill(rows[0], count)
    return rows[0, count // 2 % 16]
@compiled(lean={lean})
def entry(handle, factor):
    return helper(len(view_of(handle).original) * factor)
def f(block, *, factor: int = 1):
    entry(block.bases[0].handle, factor)
"""
SEGFAULT = "import ctypes\nctypes.string_at(0)"


@pytest.mark.parametrize("lean", [True, False])
def test_the_audit_names_the_line_of_an_overrun(clip, tmp_path, lean):
    (tmp_path / "mine.py").write_text(OVERRUN.format(lean=lean))
    name = f"{tmp_path / 'mine.py'}:f"
    minivvc.encode(clip, mmvd_strategy=f"{name},factor=0")  # whose unchecked code must not be taken for the checked
    *details, last = cli("audit", clip, "-s", "fast123", "-s", name, status=1).stderr.splitlines()
    assert last.startswith(f"error: strategy {name} failed in picture")
    assert last.endswith("IndexError: index is out of bounds at mine.py, line 5")
    assert [line.split(", ", 1)[1] for line in details if line.startswith("  File")] == [
        "line 15, in f",
        "line 5, in fill",
    ]


@compiled
def sample(handle, row):
    return view_of(handle).original[row, 0]


@compiled(small=True)
def shared_sample(handle, row):
    return sample(handle, row)


@compiled(lean=True)
def through_a_helper(handle, row):
    return shared_sample(handle, row)


def test_unit_tests_are_checked_and_encodes_are_not(clip):
    def one_row_too_far(block):  # that is the next plane, and harmless to read
        through_a_helper(block.bases[0].handle, block.height)

    for _ in range(2):
        assert minivvc.encode(clip, mmvd_strategy=one_row_too_far).data
        with pytest.raises(IndexError) as caught:
            one_row_too_far(shifted_block())
        assert traceback.extract_tb(caught.tb)[-1].line == "return view_of(handle).original[row, 0]"


def test_a_checked_function_gives_the_same_results():
    @compiled(lean=True)
    def last(count):
        cells = scratch(2, 3)
        cells[-1, -1] = count
        return cells[1, 2]

    shifted_block()
    assert last(7) == 7


ROW = np.arange(8)


@pytest.mark.parametrize(
    ("first", "then"), [(1, 0.5), (ROW, ROW[::2]), (ROW, ROW.astype(np.int16)), ((1, 2), (1, 2.5))], ids=str
)
def test_a_lean_function_refuses_types_that_it_would_misread(first, then):
    same = compiled(lean=True)(lambda value: 1)
    shifted_block()
    same(first)
    with pytest.raises(TypeError, match=r"test_mistakes.py, line \d+\) is lean.*value was .*, and is now"):
        same(then)


def test_a_lean_function_takes_types_that_it_reads_rightly():
    double, second = compiled(lean=True)(lambda x: 2 * x), compiled(lean=True)(lambda row: row[1])
    successor = compiled(lean=True)(lambda n: n + 1)
    shifted_block()
    assert [double(0.5), double(3), second(ROW[::2]), second(ROW)] == [1, 6, 2, 1]
    assert [successor(1), successor(True), successor(np.int32(4)), successor(Direction.UP)] == [2, 2, 5, 4]


def test_the_checks_run_a_strategy_no_more_often(clip, tmp_path, strategy_file):
    counting = "block.state['n'] = block.state.get('n', 0) + 1\nprint(block.state['n'])"
    lines = cli("audit", clip, "-s", strategy_file(counting)).stdout.splitlines()
    counts = [int(line) for line in lines if line.isdigit()]
    assert counts == list(range(1, len(counts) + 1))
    assert any(line.startswith(f"{len(counts)} blocks") for line in lines)


@pytest.mark.parametrize("result", ["[(base, 0, 0)]", "base, 0, 0", "((base, 0, d) for d in range(4))"])
def test_returning_candidates_is_an_error(strategy_file, result):
    strategy = load(strategy_file(f"base = block.bases[0]\nreturn {result}"))
    with pytest.raises(minivvc.StrategyError, match=r"mine.py:mine failed .* evaluated nothing.*block.evaluate"):
        strategy.run(shifted_block()._stage)


@pytest.mark.parametrize("result", ["[block.evaluate(block.bases[0], 0, 0)]", "[]", "False", "block.best_cost"])
def test_returning_anything_else_is_harmless(clip, strategy_file, result):
    assert minivvc.encode(clip, mmvd_strategy=strategy_file(f"return {result}")).data


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["encode", "-o", "out.266"], -signal.SIGSEGV),
        (["encode", "-o", "out.266", "--jobs", 2, "--intra-period", 3], 1),
        (["inspect", "-o", "out.html"], -signal.SIGSEGV),
        (["audit", "-s", "fast1"], -signal.SIGSEGV),
    ],
)
@needs_posix
def test_a_crash_names_the_strategy(clip, tmp_path, strategy_file, arguments, status):
    name = strategy_file(SEGFAULT)
    others = ["-s", "fast2"] * (arguments[0] == "audit")
    errors = run(*arguments, clip, "-s", name, *others, status=status, cwd=tmp_path).stderr.decode()
    assert 'mine.py", line 3 in mine' in errors
    assert f"strategy {name} was running" in errors.splitlines()[-1]
    assert "minivvc audit" in errors.splitlines()[-1]
    assert not list(tmp_path.glob("out.*"))


@needs_posix
@pytest.mark.slow
def test_a_crash_that_wrecks_the_stack_names_the_strategy(clip, tmp_path):
    (tmp_path / "mine.py").write_text(OVERRUN.format(lean=True))
    done = run("encode", clip, "-o", "-", "-s", "mine.py:f,factor=100000", status=-signal.SIGSEGV, cwd=tmp_path)
    assert "strategy mine.py:f,factor=100000 was running" in done.stderr.decode().splitlines()[-1]
