"""Each of the search's kernels against a plain NumPy statement of what it computes."""

import platform
import re
from itertools import product
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import scipy.linalg
import scipy.ndimage
from calling import call

from minivvc.bitstream.contexts import initial_contexts
from minivvc.bitstream.residual import residual_coding
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BitCounter
from minivvc.common.frame import Frame
from minivvc.dsp.border import BORDER
from minivvc.dsp.search.cells import add_pulls
from minivvc.dsp.search.copying import cut_out, fill, halve, paste
from minivvc.dsp.search.distortion import sad, satd, sse
from minivvc.dsp.search.error_shape import error_shape
from minivvc.dsp.search.rdoq import choose_levels
from minivvc.encoder.lookahead.motion import Moments, Pyramid
from minivvc.jit.lanes import load, store
from minivvc.jit.pairs import interleave, load_pairs, multiply_pairs, pair, pair_distances
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.unit import Block
from minivvc.testing import shifted_block
from minivvc_strategies.products import Region, scalar_dot, vector_dot

SHAPES = list(product((8, 16, 32, 64), repeat=2))
SOME_SHAPES = [(8, 16), (16, 8), (64, 8), (32, 64)]
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")


def extremes(seed, *shape):
    return np.random.default_rng(seed).choice(np.array([0, 1, 500, 1023], np.int32), shape)


@pytest.mark.parametrize(("width", "height"), SHAPES)
def test_distortions(width, height):
    a, b = extremes(width + height, 2, height, width)
    down, across = (np.kron(np.eye(side // 8, dtype=int), scipy.linalg.hadamard(8)) for side in a.shape)
    squares, stride = (a - b).astype(int) ** 2, 1 if height == 8 else 2
    assert call(satd, a, b, width, height) == (np.abs(down @ (a - b) @ across).sum() + 2) // 4
    assert call(sse, a, b, width, height) == squares.sum()
    assert call(sse, a, b, 4, height) == squares[:, :4].sum()
    original, plane = np.pad(a, (0, 8), constant_values=77).astype(np.int16), np.pad(b, (3, 8)).astype(np.int16)
    assert call(sad, original, plane, 3, 3, width, height) == stride * np.abs(a - b)[::stride].sum()


@pytest.mark.parametrize(("width", "height"), SOME_SHAPES)
def test_rdoq_knows_nearly_what_its_levels_take_to_write(width, height):
    contexts = initial_contexts(False, 32)
    bin_bits = np.array([[context.bits(0), context.bits(1)] for context in contexts])
    random = np.random.default_rng(width)
    estimates, truths = [], []
    for size in np.geomspace(150, 3000, 20):
        coefficients = random.laplace(0, size / (1 + np.add.outer(range(32), range(32)))).astype(np.int32)
        levels = np.zeros((32, 32), np.int32)
        estimates.append(call(choose_levels, coefficients, (width, height), True, 100.0, 11.0, bin_bits, levels))
        residual_coding(counter := BitCounter(contexts), np.pad(levels, (0, 32))[:height, :width], True)
        truths.append(counter.bits)
    assert estimates == pytest.approx(truths, rel=0.15)  # Levels that are dropped late have changed some contexts.
    assert sum(estimates) == pytest.approx(sum(truths), rel=0.03)


@pytest.mark.parametrize(("width", "height"), SHAPES)
def test_the_shape_of_an_error(width, height):
    a, b = extremes(width + height, 2, height, width)
    original, prediction = (each.astype(float).reshape(height // 8, 8, width // 8, 8) for each in (a, b))
    error = original - prediction
    tiles = (error**2).sum(axis=(1, 3))
    shiftable = gradients = 0
    for axis in (1, 3):
        gradient = prediction.take(range(2, 8), axis) - prediction.take(range(6), axis)
        shiftable += (gradient * error.take(range(1, 7), axis)).sum() ** 2 / ((gradient**2).sum() + 1)
        gradients += (gradient**2).sum() + 1
    energies = tiles.sum(), tiles.max(), shiftable, gradients, 64 * original.var(axis=(1, 3)).sum()
    uneven = [abs(2 * each[: len(each) // 2].sum() / each.sum() - 1) * (len(each) > 1) for each in (tiles, tiles.T)]
    assert call(error_shape, a, b, 50.0) == pytest.approx([*np.log2(np.array(energies) / 50 + 1), *uneven], abs=1e-5)


@pytest.mark.parametrize(("width", "height"), SOME_SHAPES)
def test_copying(width, height):
    planes, blank = extremes(2, 3, 300, 300).astype(np.int16), np.zeros((3, 300, 300), np.int16)
    call(cut_out, planes, block := Block(width, 0, width, height), samples := np.zeros((3, height, width), np.int32))
    call(paste, samples, block, blank)
    inside = np.zeros(planes.shape, bool)
    for plane, half in enumerate((0, 1, 1)):
        inside[plane, BORDER:, BORDER:][: height >> half, width >> half : 2 * width >> half] = True
    assert np.array_equal(blank, planes * inside)


def test_the_look_ahead_follows_a_long_jump():
    texture = scipy.ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((400, 600)), 3)
    luma = (512 + 150 * texture / texture.std()).clip(0, 1023).astype(np.int16)
    here, there = (
        Pyramid(Frame(part, part[::2, ::2], part[::2, ::2]), 10)
        for part in (luma[50:306, 90:538], luma[20:276, 40:488])
    )
    field = here.motion_into(there)
    assert (field[:12, :22] == (4 * 50, 4 * 30)).all()
    for plane, half in enumerate((0, 1, 1)):
        inner = np.s_[: 192 >> half, : 352 >> half]
        assert not here.differences(there, field, plane)[inner].any()


@on_x86
def test_the_simd_option_chooses_between_vector_and_scalar_code():
    def assembly(function):
        dispatcher, ramp = numba.njit(function.py_func), np.arange(800, dtype=np.int32).reshape(10, 80)
        block, along_the_first_row = ramp[:1, :64].copy(), Region(top=0, rows=1, down=0, across=0, shift=0)
        assert dispatcher(block, 0 * block, ramp, along_the_first_row) == 16 * 63 * 64 / 2
        return next(iter(dispatcher.inspect_asm().values()))

    assert "pmulld" in assembly(vector_dot)
    assert "addsd" in assembly(scalar_dot)
    assert not re.search("addpd|pmul", assembly(scalar_dot))


@on_x86
def test_lanes_become_32_bit_vector_instructions():
    block = np.zeros((8, 8), np.int32)
    (dispatcher := numba.njit(satd))(block, block, 8, 8)
    assert "pabsd" in next(iter(dispatcher.inspect_asm().values()))


def with_pairs(samples, out):
    a, b = load_pairs(samples, 0, 1), load_pairs(samples, 1, 0)
    first, second = interleave(multiply_pairs(a, b), pair_distances(a, pair(load(samples, 1, 0), load(samples, 1, 8))))
    store(out, 0, 0, first)
    store(out, 0, 8, second)


def test_pairs_mean_the_same_compiled_and_plain():
    samples = np.random.default_rng(0).integers(-16000, 16000, (2, 17), np.int16)
    a, b = samples[0, 1:].astype(int).reshape(8, 2), samples[1, :16].astype(int)
    distances = abs(a - b.reshape(2, 8).T) @ [1, 1 << 16]
    expected = np.stack([(a * b.reshape(8, 2)).sum(1), distances], 1).ravel()
    for function in (with_pairs, dispatcher := numba.njit(with_pairs)):
        function(samples, out := np.zeros((1, 16), np.int32))
        assert np.array_equal(out[0], expected)
    assert platform.machine() != "x86_64" or "pmaddwd" in next(iter(dispatcher.inspect_asm().values()))


def test_the_sums_of_cells():
    samples = extremes(3, 22, 30).astype(np.int16)
    cells = samples[3:-3, 3:-3].astype(float).reshape(2, 8, 3, 8)
    assert np.allclose(Moments.of(samples, 3).means, cells.mean((1, 3)))
    assert np.allclose(Moments.of(samples, 3).variances(), cells.var((1, 3)))


def test_a_neighbour_pulls_by_tukeys_biweight():
    differences = np.arange(-64, 64, dtype=np.int16).reshape(8, 16)
    means, trusts = np.array([[0, 4 * 5]], np.int32), np.array([[256] * 16, [128] * 16], np.int32)
    pulls, weights = np.zeros((2, 8, 16), np.int32)
    add_pulls(differences, means, trusts, 40.0, pulls, weights)
    centred = differences - np.repeat([0, 5], 8)
    assert np.abs(weights - trusts.repeat(4, 0) * (1 - (centred / 40) ** 2).clip(0) ** 2).max() < 3
    assert np.array_equal(pulls, 4 * centred * weights)


@pytest.mark.parametrize("qp", [0, 22, 51])
def test_mmvd_candidates_are_priced_as_the_syntax_would_write_them(qp):
    block = shifted_block(qp=qp, candidates=[Motion(Vector(0, 32, 0))])
    for base, step, direction in product(block.bases, range(8), range(4)):
        counter = BitCounter(initial_contexts(False, qp))
        UnitSyntax.mmvd_data(SimpleNamespace(out=counter), base.index, step, direction)
        assert block.bits(base, step, direction) == counter.bits


@pytest.mark.parametrize(("rows", "columns", "border"), [(1, 1, BORDER), (13, 30, BORDER), (16, 32, 0)])
def test_a_stored_plane_repeats_its_edges(rows, columns, border):
    samples, stored = extremes(rows, rows, columns), np.zeros((16 + 2 * BORDER, 32 + 2 * BORDER), np.int16)
    fill(stored, samples, 32, 16, border)
    padded = np.pad(samples, [(border, border + 16 - rows), (border, border + 32 - columns)], "edge")
    assert np.array_equal(stored, np.pad(padded, BORDER - border))


def test_halving_rounds_the_mean_of_four():
    stored = extremes(0, 10 + 2 * BORDER, 26 + 2 * BORDER).astype(np.int16)
    halve(stored, 13, 5, out := np.zeros_like(stored))
    means = stored[BORDER:-BORDER, BORDER:-BORDER].reshape(5, 2, 13, 2).mean(axis=(1, 3))
    assert np.array_equal(out[BORDER : BORDER + 5, BORDER : BORDER + 13], np.floor(means + 0.5))
