"""The kernels whose results the decoder never sees, against plain formulas; and how kernels are cached."""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from helpers import ROOT

from minivvc.encoder.kernels.distortion import satd, sse
from minivvc.jit.cache import source_files
from minivvc.standard.transform import forward
from minivvc_strategies.criterion import scalar_dot, vector_dot

measures = numba.njit(lambda a, b, size: (satd(a, b, size), sse(a, b, size)))
transformed = numba.njit(lambda residual, size, out: forward(residual, size, 10, out))


@pytest.mark.parametrize("size", [8, 16, 32, 64])
def test_satd_and_sse(size):
    a, b = np.random.default_rng(size).choice(np.array([0, 1, 500, 1023], np.int32), (2, size, size))
    hadamard = np.kron(np.eye(size // 8, dtype=int), scipy.linalg.hadamard(8))
    assert measures(a, b, size) == (
        (np.abs(hadamard @ (a - b) @ hadamard).sum() + 2) // 4,
        ((a - b).astype(int) ** 2).sum(),
    )


@pytest.mark.parametrize("size", [4, 8, 16, 32, 64])
def test_the_forward_transform_is_a_dct(size):
    residual = np.random.default_rng(size).integers(-1023, 1024, (64, 64), np.int32)
    transformed(residual, size, out := np.zeros((32, 32), np.int32))
    expected = scipy.fft.dctn(residual[:size, :size], norm="ortho")[:32, :32] * 32 / size
    assert np.linalg.norm(out[:size, :size] - expected) < 0.03 * np.linalg.norm(expected)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_simd_option_chooses_between_vector_and_scalar_code():
    def assembly(function):
        dispatcher = numba.njit(function.__wrapped__)
        line = np.arange(64, dtype=np.int32)
        assert dispatcher(line, line) == 63 * 64 * 127 / 6
        return next(iter(dispatcher.inspect_asm().values()))

    assert "paddq" in assembly(vector_dot)
    assert "addsd" in assembly(scalar_dot)
    assert not re.search("addpd|paddq", assembly(scalar_dot))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_lanes_become_32_bit_vector_instructions():
    block = np.zeros((64, 64), np.int32)
    measures(block, block, 8)
    transformed(block, 8, block.copy())
    assert "pabsd" in next(iter(measures.inspect_asm().values()))
    assert re.search("pmulld|pmaddwd", next(iter(transformed.inspect_asm().values())))


def python(script, cwd, **environment):
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def package(tmp_path):
    """A kernel whose callee, in another file, uses a constant from a third."""
    (folder := tmp_path / "toy").mkdir()
    (folder / "__init__.py").touch()
    (folder / "table.py").write_text("FACTOR = 2\n")
    heading = "from minivvc.jit.compiler import kernel, routine\n"
    (folder / "callee.py").write_text(f"{heading}from .table import FACTOR\n@routine\ndef f(x): return x * FACTOR\n")
    (folder / "top.py").write_text(f"{heading}from toy.callee import f\n@kernel\ndef g(x: int): return f(x)\n")
    return folder


def test_the_cache_is_used_and_never_stale(package, tmp_path):
    def outcome():
        done = python("from toy.top import g; print(g(10))", tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        return int(done.stdout), "compiling" in done.stderr

    assert outcome() == (20, True)
    assert outcome() == (20, False)
    (package / "table.py").write_text("FACTOR = 3\n")
    assert outcome() == (30, True)


def test_kernels_run_with_nowhere_to_cache(package, tmp_path):
    (blocked := tmp_path / "a file").touch()
    nowhere = dict.fromkeys(("HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(blocked / "below"))
    script = f"import tempfile; tempfile.tempdir = {str(blocked)!r}; from toy.top import g; print(g(4))"
    assert python(script, tmp_path, **nowhere).stdout == "8\n"
    assert sorted(path.suffix for path in package.iterdir()) == [".py"] * 4


def test_editing_a_decision_recompiles_nothing():
    kernel_files = [path for path in (ROOT / "minivvc").rglob("*.py") if "\n@kernel" in path.read_text()]
    watched = {path.relative_to(ROOT / "minivvc").as_posix() for file in kernel_files for path in source_files(file)}
    assert {"standard/filters.py", "jit/lowering.py", "bitstream/contexts.py"} <= watched
    assert not {"encoder/partition.py", "encoder/presets.py", "standard/merge.py"} & watched
