"""The cache of machine code: used when it may be, and never stale."""

import enum
import os
import shutil
import subprocess
import sys
import time
from collections import namedtuple
from types import ModuleType

import numba
import numpy as np
import pytest

import minivvc
from minivvc.jit.caching import store
from minivvc.jit.plugins.versions import version_of
from minivvc.strategy import compiled
from minivvc.strategy.finding.loader import load

MODEL = """import pathlib, numpy
from minivvc.strategy import compiled
WEIGHTS = numpy.load(pathlib.Path(__file__).with_name("weights.npy"))
@compiled
def weight(n): return WEIGHTS[n]
@compiled
def f(n): return weight(n) + 1
"""
WITH_A_CALLEE_TOO_LONG_TO_INLINE = f"""{MODEL}
from minivvc.jit.compiler import inline
@inline
def long(n):
    total = WEIGHTS[0]
    for i in range(n):
        for j in range(n):
            for k in range(n):
                total += (i * j + k) % 7 + (i ^ k) // (j + 1) + int(numpy.sin(i)) + i * k % (j + 3) + j * k // (i + 2)
    return total
@compiled
def f(n): return long(n) + long(2 * n) + long(3 * n)
"""


def python(script, cwd, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cwd / "cache")} | environment
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty cache for this process."""
    (folder := tmp_path / "cache" / "minivvc").mkdir(parents=True)
    monkeypatch.setattr(store, "folder", lambda: folder)
    return folder


@pytest.fixture
def model(tmp_path, root):
    """Imports a plugin anew, and returns what it makes of its first weight, and whether it had to be compiled."""
    (tmp_path / "mine.py").write_text(MODEL)

    def run(weight, before_call=lambda: None):
        np.save(tmp_path / "weights.npy", [weight])
        function = load(f"{tmp_path / 'mine.py'}:f").search
        before_call()
        with numba.core.event.install_recorder("numba:compile") as compilations:
            return function(0), bool(compilations.buffer)

    return run


@pytest.fixture
def package(tmp_path):
    """A kernel whose callee, in another file, uses a constant from a third."""
    (folder := tmp_path / "toy").mkdir()
    (folder / "__init__.py").touch()
    (folder / "table.py").write_text("FACTOR = 2\n")
    heading = "from minivvc.jit.compiler import kernel, routine\n"
    (folder / "callee.py").write_text(
        f"{heading}from .table import FACTOR\n@routine\ndef f(x: int) -> int: return x * FACTOR\n"
    )
    (folder / "top.py").write_text(f"{heading}from toy.callee import f\n@kernel\ndef g(x: int): return f(x)\n")
    return folder


def test_a_kernel_is_compiled_again_only_when_it_must_be(package, tmp_path):
    def outcome(**environment):
        done = python("from toy.top import g; print(g(10))", tmp_path, **environment)
        return int(done.stdout), "compiling" in done.stderr

    assert outcome() == (20, True)
    (package / "table.py").write_text("FACTOR = 2\nUNUSED = 5\n")
    assert outcome() == (20, False)
    (package / "table.py").write_text("FACTOR = 3\n")
    assert outcome() == (30, True)
    assert outcome(NUMBA_CPU_NAME="generic") == (30, True)
    folders = [path.name for path in (tmp_path / "cache" / "minivvc").iterdir()]
    assert len(folders) == 2
    assert all(sys.version.split()[0] in name and numba.__version__ in name for name in folders)


@pytest.mark.slow
def test_a_change_to_the_compiler_counts_and_its_place_does_not(package, tmp_path):
    def is_compiled():
        return "compiling" in python("import toy.top", tmp_path).stderr

    assert is_compiled()
    copy = shutil.copytree(minivvc.__path__[0], tmp_path / "minivvc", ignore=shutil.ignore_patterns("__pycache__"))
    assert not is_compiled()
    with (copy / "jit" / "lowering" / "lanes.py").open("a") as source:
        source.write("EDITED = True\n")
    assert is_compiled()


def test_kernels_run_with_nowhere_to_cache(package, tmp_path):
    (blocked := tmp_path / "a file").touch()
    nowhere = dict.fromkeys(("HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(blocked / "below"))
    script = f"import tempfile; tempfile.tempdir = {str(blocked)!r}; from toy.top import g; print(g(4))"
    assert python(script, tmp_path, **nowhere).stdout == "8\n"
    assert sorted(path.suffix for path in package.iterdir()) == [".py"] * 4


def test_machine_code_follows_the_data(model):
    assert [model(1), model(1), model(5), model(1)] == [(2, True), (2, False), (6, True), (2, False)]


@pytest.mark.slow
def test_two_versions_from_two_processes_do_not_get_mixed_up(model, tmp_path):
    (tmp_path / "mine.py").write_text(WITH_A_CALLEE_TOO_LONG_TO_INLINE)
    for weight in (1, 5):
        np.save(tmp_path / "weights.npy", [weight])
        python("from minivvc.strategy.finding.loader import load; load('mine.py:f').search(0)", tmp_path)
    assert [model(1), model(5)] == [(3, False), (15, False)]


def test_a_file_saved_between_its_import_and_its_first_call(model, tmp_path):
    assert model(1, lambda: (tmp_path / "mine.py").write_text(MODEL.replace("+ 1", "+ 7"))) == (2, True)
    assert model(1) == (8, True)


def test_a_file_that_ran_as_a_strategy_can_be_imported_as_a_module(model, tmp_path):
    model(1)
    assert python("import mine; print(mine.f(0))", tmp_path).stdout == "2\n"


def test_a_new_caller_gets_its_callee_as_it_is_now(root):
    table = np.array([1])

    def callers():
        callee = compiled(lambda: table[0])
        return compiled(lambda: callee()), compiled(lambda: callee() + 10)

    first, second = callers()
    assert first() == 1
    table[0] = 2
    assert second() == callers()[1]() == 12


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:-9] + bytes(9), lambda _: b""]
)
def test_a_damaged_entry_is_replaced(model, root, damage):
    model(1)
    (entry,) = root.glob("*/*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [model(1), model(1)] == [(2, True), (2, False)]


def test_writers_at_once_never_show_half_an_entry(root, tmp_path):
    script = "from minivvc.jit.caching import store\nfor _ in range(60): store.write('a/b', b'{}' * 10**6)"
    store.write("a/b", b"0" * 10**6)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    writers = [subprocess.Popen([sys.executable, "-c", script.format(digit)], env=environment) for digit in "12"]
    while any(writer.poll() is None for writer in writers):
        assert store.read("a/b") in [digit * 10**6 for digit in (b"0", b"1", b"2")]
    assert store.read("a/b")[:1] in b"12"
    assert [path.name for path in (root / "a").iterdir()] == ["b.kernel"]


def test_what_is_long_unused_is_pruned(root):
    for name in ("old/unused", "kept/unused", "kept/used"):
        store.write(name, b"code")
    (root / "kept" / "notes.txt").touch()
    for path in root.glob("*/*"):
        os.utime(path, (long_ago := time.time() - store.KEPT_UNUSED - 60, long_ago))
    store.read("kept/used")
    store._prune_once.cache_clear()  # as in a later process
    store.write("kept/new", b"code")
    assert {path.name for path in root.rglob("*")} == {"kept", "used.kernel", "new.kernel", "notes.txt"}


def module_with(**values):
    vars(module := ModuleType("settings")).update(values)
    return module


@pytest.mark.parametrize(
    "make",
    [
        lambda n: [1, 1.0][n],
        lambda n: (0, np.arange(5000) * (np.arange(5000) != 2500 * n)),
        lambda n: np.zeros(2, [np.int32, np.float32][n]),
        lambda n: namedtuple("Pair", ["a b", "b a"][n]),
        lambda n: enum.IntEnum("Kind", {"A": 0, "B": n + 1}).A,
        lambda n: module_with(inner=module_with(limit=n)),
        lambda n: compiled(lambda x=n: x),
        lambda n: compiled(lambda: n),
        lambda n: compiled(small=bool(n))(lambda: 0),
        lambda n: [np.sin, np.cos][n],
    ],
)
def test_every_kind_of_value_counts(make):
    def fingerprint_with(value):
        return version_of(eval("lambda: [value.inner.limit for _ in ()]", {"value": value})).hash

    assert fingerprint_with(make(0)) == fingerprint_with(make(0)) != fingerprint_with(make(1))


def test_what_cannot_be_fingerprinted_runs_uncached(root):
    foreign = numba.njit(lambda: 3)
    assert compiled(lambda: foreign())() == 3
    assert not list(root.iterdir())


def test_an_overload_of_a_numpy_function_is_not_taken_for_an_earlier_one(tmp_path):
    script = """import numba.extending, numpy
from minivvc.strategy import compiled
numba.extending.overload(numpy.packbits)(lambda bits: lambda bits: {})
print(compiled(lambda: numpy.packbits(0))())"""
    assert [python(script.format(value), tmp_path).stdout for value in (1, 2)] == ["1\n", "2\n"]
