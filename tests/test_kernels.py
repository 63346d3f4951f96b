"""The kernels whose results the decoder never sees, against plain formulas."""

import platform
import re

import numba
import numpy as np
import pytest
import scipy.fft
import scipy.linalg

from minivvc.encoder.kernels.distortion import satd, sse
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
