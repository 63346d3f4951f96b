"""One source, two ways to run: a compiled strategy does what the same function does in plain Python."""

import hashlib
import re
import threading
import time
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
import pytest
from helpers import SAMPLES, cli, error_of, moving

import minivvc
from minivvc.jit.plugins.versions import may_start_threads
from minivvc.strategy import (
    DIRECTIONS,
    LANES,
    STEPS,
    Direction,
    Kind,
    Motion,
    Vector,
    add_up,
    clamp,
    compilable,
    compiled,
    load,
    mmvd_strategy,
    repeat,
    scratch,
    store,
    view_of,
)
from minivvc.testing import decided, evaluated, shifted_block
from minivvc_strategies import Criterion, fast123, search

SHORT = {"frames": 5, "scale": "136x72", "qp": 24}
MODEL = np.random.default_rng(0).standard_normal((8, 4))
HEADING = """import numpy as np; TABLE = np.ones(4)
from minivvc.strategy import *
def plain(x): return x
@mmvd_strategy(compiled=True)
"""


@pytest.mark.parametrize(
    "name", ["fast23,steps=6", "proposed", "proposed,cross=no,symmetric=no,simd=no,fast1=no", "newton"]
)
@pytest.mark.slow
def test_the_shipped_strategies_give_the_same_bytes_either_way(name):
    fast, plain = (
        minivvc.encode(SAMPLES["plant"], mmvd_strategy=name + how, **SHORT) for how in ("", ",compiled=false")
    )
    assert fast.data == plain.data
    assert fast.stats["mmvd"]["evaluations"] == plain.stats["mmvd"]["evaluations"] > 0
    assert (fast.stats["mmvd"]["interpreted"], plain.stats["mmvd"]["interpreted"]) == (False, True)


@compilable
def everything(block):
    """All that a strategy can read."""
    base, step = block.bases[-1], block.x // 8 % 8
    first, second = base.references
    return (
        (block.x, block.y, block.width, block.height, block.qp, block.temporal_layer, block.bit_depth),
        (block.picture_number, block.parent, block.left, block.above, block.candidates, block.watched),
        (block.best_cost, block.last_cost, block.bit_cost, block.bits(base, step, Direction.UP), block.original.sum()),
        (len(block.bases), base.index, base.rank, base.cost, base.satd, base.motion, base.weights),
        (base.offsets[step][Direction.LEFT], base.offsets[-1][2], base.prediction.sum(), view_of(base).offsets.sum()),
        (-1 if first is None else first[3, 1], -1 if second is None else second[block.height + 15, 2]),
    )


def test_compiled_code_sees_what_python_sees():
    in_machine_code, kinds = compiled(everything.py_func), set()

    @mmvd_strategy
    def compare(block):
        fast123(block)
        assert in_machine_code(block) == everything(block)
        kinds.update(unit and unit.kind for unit in (block.parent, block.left, block.above))

    minivvc.encode(SAMPLES["cockatoo"], mmvd_strategy=compare, **SHORT)
    assert kinds == {None, *Kind}


def test_the_context_is_what_was_decided(tmp_path):
    seen = []

    @mmvd_strategy
    def look(block):
        seen.append((block.picture_number, (block.x, block.y, block.width, block.height), block.left, block.above))
        if parent := block.parent:
            assert parent.x <= block.x < parent.x + parent.width and parent.y <= block.y < parent.y + parent.height
            assert parent.width * parent.height > block.width * block.height
        assert min(entry.cost for entry in block.candidates) == block.best_cost
        assert [block.candidates[base.index] for base in block.bases] == [
            (b.motion, b.cost, b.rank) for b in block.bases
        ]

    minivvc.encode(SAMPLES["plant"], mmvd_strategy=look, trace=tmp_path / "trace.txt", intra_period=3, **SHORT)
    assert {number for number, *_ in seen} == {1, 2, 4}
    pictures = dict(
        re.findall(r"# picture (\d+)(.*?)(?=# picture|\Z)", (tmp_path / "trace.txt").read_text(), re.DOTALL)
    )
    for number, (x, y, *_), left, above in seen:
        assert (left is None, above is None) == (x == 0, y == 0)
        for unit in filter(None, (x % 64 == 0 and left, y % 64 == 0 and above)):  # in another CTU, and so final
            syntax = (
                pictures[str(number)]
                .split(f"# CU {unit.width}x{unit.height} at ({unit.x}, {unit.y})\n")[1]
                .split("#")[0]
            )
            assert ("cu_skip_flag = 1" in syntax, "pred_mode_flag = 1" in syntax) == (
                unit.skip,
                unit.kind == Kind.INTRA,
            )


def test_a_test_can_set_the_context():
    other, left = (
        Motion(Vector(0, 32, 0), Vector(-1, 0, 0)),
        decided(Kind.MMVD, width=8, skip=True, mmvd=(1, 2, Direction.UP)),
    )
    block = shifted_block(2, picture_number=7, left=left, parent=decided(Kind.INTRA), candidates=[other])
    assert (block.picture_number, block.above, block.parent.kind) == (7, None, Kind.INTRA)
    assert block.left == left._replace(x=56, y=64)
    assert [(base.motion == other, base.rank, base.satd == 0) for base in block.bases] == [
        (False, 1, False),
        (True, 0, True),
    ]


@compiled
def first_rows(base, count):
    view, total, squares = view_of(base), repeat(0), scratch(1, 8)
    for y in range(count):
        store(squares, 0, 0, clamp(3 - load(view.original, y, 0) + load(view.references[0].T, y, 1), -50, 50))
        total += -load(squares, 0, 0) * 2 >> 1
    return add_up(abs(total))


@mmvd_strategy(compiled=True)
def idiomatic(block, *, limit: float = 0.5, steps: int = 5, side: Direction = Direction.UP, name: str = "a"):
    errors = np.abs(block.original - block.bases[0].prediction).astype(np.float64)
    scores = np.zeros(4)
    for base in block.bases[:1]:
        for step in STEPS[1:steps]:
            for direction in Direction:
                scores[direction] += MODEL[step, direction] + Criterion(cross=False).responses(base, 0)[direction]
                if MODEL[step][direction] > limit or (direction == side and name == "a" and step in STEPS):
                    block.evaluate(base, step, direction)
        block.evaluate(base, STEPS[-1], DIRECTIONS[np.argmax(scores)])
        block.evaluate(base, 6, (first_rows(base, LANES) + int(errors.mean())) % 4)
    if block.left is not None and block.left.kind == Kind.MMVD:
        block.evaluate(block.bases[0], block.left.mmvd.step, block.left.mmvd.direction)
    fast123(block, steps=1)


@pytest.mark.slow
def test_everyday_python_compiles():
    blocks = [shifted_block(0.25, width=32, height=8, left=decided(Kind.MMVD, mmvd=(0, 5, 1))) for _ in range(2)]
    idiomatic(blocks[0], limit=0.1)
    idiomatic.py_func(blocks[1], limit=0.1)
    assert list(evaluated(blocks[0]).items()) == list(evaluated(blocks[1]).items())
    assert {(0, 5, 1), (0, 4, Direction.UP), (0, 7, Direction.RIGHT), (0, 0, 1)} <= evaluated(blocks[0]).keys()
    base = blocks[0].bases[0]
    assert first_rows(base, 5) == first_rows.py_func(base, 5)


def test_a_helper_can_print_and_raise_with_values(capsys):
    """Both need Python objects, which Numba reaches through a variable of the helper's own."""

    @compilable
    def loud(value):
        print("got", value)
        if value > 5:
            raise ValueError("too large", value)
        return value

    @compiled
    def doubled(value):
        return 2 * loud(value)

    assert (doubled(4), capsys.readouterr().out) == (8, "got 4\n")
    with pytest.raises(ValueError, match="'too large', 7"):
        doubled(7)


def test_two_records_keep_their_own_methods_of_one_name():
    def record(factor):
        @compilable
        class Model(NamedTuple):
            weight: int

            def score(self, value):
                return factor * self.weight * value

        return Model

    first, second = record(2), record(3)

    @compiled
    def scores(value):
        return first(5).score(value), second(5).score(value)

    assert scores(1) == (10, 15)


def test_options_reach_a_compiled_function_given_to_the_library():
    stats = minivvc.encode(moving(), qp=20, mmvd_strategy=partial(fast123, steps=1)).stats
    assert (stats["mmvd"]["interpreted"], stats["options"]["tools"]["bt"]) == (False, True)
    assert stats["mmvd"]["steps_tried"][0] == stats["mmvd"]["evaluations"] > 0


def test_search_takes_any_callable_from_python():
    asked = []
    search(
        block := shifted_block(0.25, width=8, height=32),
        skip=lambda *candidate: asked.append(candidate) or len(asked) > 2,
    )
    assert (len(asked), len(evaluated(block))) == (32, 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("block.evaluate(block.bases[0], 8 + block.x, 0)", "step 8 is out of range"),
        ("block.bits(block.bases[0], 0, -1)", "direction -1 is out of range"),
        ("block.original[0, 0] = 1", r"line 6 \(`block.original\[0, 0\] = 1`\).*work on a copy"),
        ("samples = block.bases[0].prediction; samples -= 1", "line 6.*work on a copy"),
        ("block.original.fill(0)", "line 6.*work on a copy"),
        ("view_of(block.bases[0]).references[0][0].sort()", "line 6.*work on a copy"),
        ("np.add(block.original, 1, block.original)", "line 6.*work on a copy"),
        ("block.original.flat[0] = 1", "line 6.*work on a copy"),
        ("block.original.ravel()[0] = 1", "line 6.*work on a copy"),
        ("store(block.original, 0, 0, repeat(0))", "line 6.*work on a copy"),
        ("block.state['n'] = 1", "mine.py, line 6.*no attribute state.*compiled=false"),
        ("block.note(block.bases[0], 0, 0, 'text')", "mine.py, line 6.*compiled=false"),
        ("block.evaluate(block.bases[0], 0.5, 0)", "step 0.5 is out of range"),
        ("plain(1)", "line 6.*plain is a plain function; give it @compiled"),
        ("return block.left.kind", "mine.py, line 6; test `is not None` first"),
        ("return np.var(block.original, axis=0)", "line 6.*var does not take that axis; leave it out"),
        ("TABLE[0] = 1", "line 6.*sees the global array TABLE as a constant; make an array inside"),
        ("import os", "mine.py, line [456]"),
        ("return [(base.index, 0, 0) for base in block.bases]", "evaluated nothing"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_strategy_and_the_line(clip, tmp_path, line, message):
    (tmp_path / "mine.py").write_text(f"{HEADING}def f(block):\n    {line}\n")
    errors = cli("encode", clip, "-o", tmp_path / "out.266", "-s", f"{tmp_path / 'mine.py'}:f", status=1).stderr
    *details, last = [each for each in errors.splitlines() if not each.startswith("note: ")]
    assert re.match(
        rf"error: strategy .*mine.py:f failed( in picture \d, \d+x\d+ block at \(0, 0\))?: .*{message}", last
    )
    assert len(details) <= 6 and len(last) < 450 + len(str(tmp_path))


def test_only_a_compiled_strategy_has_that_option(clip, tmp_path, strategy_file):
    name = strategy_file("pass")
    assert "no option 'compiled'" in error_of("encode", clip, "-o", "-", "-s", f"{name},compiled=true", status=2)


def test_the_audit_marks_the_interpreter(clip):
    text = cli("audit", clip, "--frames", 3, "-s", "fast123", "-s", "fast123,compiled=no").stdout
    assert "fast123,compiled=no (Python)" in text
    assert "fast123 (Python)" not in text


def test_a_strategy_is_charged_for_its_threads_and_for_no_others(clip):
    spent = []

    def work():
        while time.thread_time() < 0.005:
            hashlib.sha256(bytes(50_000)).digest()  # which lets other threads run
        spent.append(time.thread_time())

    def in_a_thread(*_):
        (thread := threading.Thread(target=work)).start()
        thread.join()

    stats = minivvc.encode(clip, frames=3, mmvd_strategy=in_a_thread).stats
    assert stats["cpu_seconds"] > stats["mmvd"]["seconds"] >= stats["other_threads_seconds"] >= 0.9 * sum(spent) > 0

    def frames_from_a_thread():
        for frame in moving():
            in_a_thread()
            yield frame

    assert minivvc.encode(frames_from_a_thread(), mmvd_strategy="fast123").stats["other_threads_seconds"] == 0


def test_compiled_code_that_can_start_threads_is_known():
    foreign = numba.njit(lambda: 0)
    helper = compiled(lambda: MODEL @ MODEL.T)
    assert all(map(may_start_threads, [lambda: foreign(), lambda: helper(), lambda: np.dot(MODEL, MODEL.T)]))
    assert not may_start_threads(fast123.py_func)


def test_a_small_function_gives_each_caller_the_right_result():
    @compiled(small=True)
    def weighted(row, length):
        total = 0.0
        for n in range(length):
            total = 0.5 * total + row[n]
        return total

    @compiled
    def twice(row):
        return weighted(row, len(row)) - weighted(row, len(row) // 2)

    assert twice(np.array([8.0, 4.0, 2.0, 1.0])) == (1 + 1 + 1 + 1) - (4 + 4)


def test_lanes_pass_between_plain_python_and_compiled_functions():
    @compiled
    def with_difference(first, second):
        return first, abs(first - second)

    samples = np.arange(-8, 8, dtype=np.int16).reshape(2, 8) ** 3
    first, difference = with_difference(clamp(load(samples, 0, 0), -100, 0), load(samples, 1, 0) * 2 + repeat(1))
    assert first.tolist() == samples[0].clip(-100, 0).tolist()
    assert difference.tolist() == abs(samples[0].clip(-100, 0) - 2 * samples[1] - 1).tolist()
    assert add_up(with_difference(difference, difference >> 1)[1]) == sum((n + 1) // 2 for n in difference.tolist())
