"""Each vectorised kernel against a plain NumPy statement of what it computes."""

import platform
import re
from functools import partial
from itertools import product
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.ndimage

from minivvc.bitstream.contexts import initial_contexts
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import BinLists, BitCounter
from minivvc.dsp import bdof, intra, transform
from minivvc.dsp.border import BORDER
from minivvc.dsp.dmvr import search
from minivvc.dsp.inter import predict
from minivvc.dsp.interpolation import References
from minivvc.dsp.search.cells import add_pulls
from minivvc.dsp.search.copying import cut_out, fill, halve, paste
from minivvc.dsp.search.distortion import imbalance, sad, satd, sse
from minivvc.encoder.planning.tracker import Moments, Source
from minivvc.frame import Frame
from minivvc.jit.lanes import load, store
from minivvc.jit.pairs import interleave, load_pairs, multiply_pairs, pair, pair_distances
from minivvc.standard.filters import CHROMA_TAPS, LUMA_TAPS
from minivvc.standard.motion import UNUSED, Motion, Vector
from minivvc.standard.unit import NO_FACTS, Block
from minivvc_strategies.products import Region, scalar_dot, vector_dot

SHAPES = list(product((8, 16, 32, 64), repeat=2))
SOME_SHAPES = [(8, 16), (16, 8), (64, 8), (32, 64)]
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")


def from_python(routine):
    """A routine's machine code, which otherwise only kernels can call."""
    return numba.njit(lambda arguments: routine(*arguments))


CALLERS = {}


def call(routine, *arguments):
    return CALLERS.setdefault(routine, from_python(routine))(arguments)


def extremes(seed, *shape):
    return np.random.default_rng(seed).choice(np.array([0, 1, 500, 1023], np.int32), shape)


@pytest.fixture(scope="module")
def references():
    """Two smooth pictures of 64x64, whose borders go on being smooth."""
    rows, columns = np.indices((64 + 2 * BORDER,) * 2)
    waves = [512 + 300 * np.sin(columns / 3 + n) * np.cos(rows / 4.5 - n / 3) for n in np.arange(6) / 5]
    pictures = np.array(waves, np.int16).reshape(3, 2, *rows.shape).swapaxes(0, 1).copy()
    return References(pictures, np.array([[0, 0, 0], [1, 1, 1]], np.int32), 64, 64, 10)


def filtered(samples, x, y, width, height, taps):
    """A block at (x, y), in fractions of a sample, at 14 bits."""
    (left, i), (top, j), count = divmod(x, len(taps)), divmod(y, len(taps)), taps.shape[1]
    area = samples[BORDER + top + 1 - count // 2 :, BORDER + left + 1 - count // 2 :].astype(int)
    rows = sum(taps[i, k] * area[: height + count, k : k + width] for k in range(count)) >> 2
    return sum(taps[j, k] * rows[k : k + height] for k in range(count)) >> 6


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
    halves = squares[: height // 2].sum(), squares[:, : width // 2].sum()
    assert imbalance(a, b) == pytest.approx([abs(2 * half / squares.sum() - 1) for half in halves], abs=1e-5)


@pytest.mark.parametrize(("width", "height"), [(4, 4), (4, 32), (16, 4), *SHAPES])
def test_the_transforms_are_a_dct_and_its_inverse(width, height):
    residual = np.random.default_rng(width).integers(-1023, 1024, (64, 64), np.int32)
    call(transform.forward, residual, width, height, 10, 32, out := np.zeros((32, 32), np.int32))
    expected = scipy.fft.dctn(residual[:height, :width], norm="ortho")[:32, :32] * 32 / np.sqrt(width * height)
    assert np.linalg.norm(out[:height, :width] - expected) < 0.03 * np.linalg.norm(expected)

    levels = np.random.default_rng(height).integers(-3, 4, (32, 32), np.int32)
    call(transform.inverse, levels, width, height, 4 + 6 * 5, 10, residual)  # a step of 32
    expected = scipy.fft.idctn(32.0 * levels[:height, :width], s=(height, width), norm="ortho")
    assert np.linalg.norm(residual[:height, :width] - expected) < 0.03 * np.linalg.norm(expected)


@pytest.mark.parametrize(("width", "height"), SOME_SHAPES)
@pytest.mark.parametrize(("x", "y"), [(0, 0), (-21, 0), (0, 7), (35, -9)])
def test_motion_compensation(references, width, height, x, y):
    out = np.zeros((64, 64), np.int32)
    for plane, taps, half in ((0, LUMA_TAPS, 0), (1, CHROMA_TAPS, 1)):
        size = width >> half, height >> half
        first, second = (
            filtered(references.pictures[n, plane], sign * x, y, *size, taps) for n, sign in ((0, 1), (1, -1))
        )
        for motion, mix in (
            (Motion(Vector(0, x, y), UNUSED), 8 * first),
            (Motion(Vector(0, x, y), Vector(0, -x, y), 3), 10 * second - 2 * first),
        ):
            call(predict, references, Block(0, 0, width, height), motion, plane, out)
            assert np.array_equal(out[: size[1], : size[0]], np.clip((mix + 64) >> 7, 0, 1023))


@pytest.mark.parametrize(("width", "height"), [(8, 16), (16, 8), (16, 16)])
def test_dmvr_finds_the_least_sad(references, width, height):
    def rough(n, x, y):
        (left, i), (top, j) = divmod(x, 16), divmod(y, 16)
        area = references.pictures[n, 0, BORDER + top :, BORDER + left :].astype(int)
        rows = ((16 - i) * area[: height + 1, :width] + i * area[: height + 1, 1 : width + 1] + 8) >> 4
        return ((16 - j) * rows[:-1] + j * rows[1:] + 8) >> 4

    offsets, steps = np.zeros((4, 4, 3), np.int32), range(-32, 33, 16)
    for x, y in ((25, -13), (-40, 3), (9, 38)):
        sads = {
            (dx, dy): np.abs(rough(0, x + dx, y + dy) - rough(1, -dx, -dy))[::2].sum() for dy in steps for dx in steps
        }
        sads[0, 0] -= sads[0, 0] // 4
        assert call(search, references, Block(0, 0, width, height), Motion(Vector(0, x, y), Vector(0, 0, 0)), offsets)
        assert np.abs(offsets[0, 0, :2] - min(sads, key=sads.get)).max() <= 8


@pytest.mark.parametrize(("width", "height"), [(8, 16), (16, 8), (16, 16)])
def test_bdof(references, width, height):
    framed = [
        picture[0, BORDER - 1 :, BORDER - 1 :][: height + 2, : width + 2].astype(int) << 4
        for picture in references.pictures
    ]
    p0, p1 = (each[1:-1, 1:-1] for each in framed)
    gx0, gx1 = ((each[1:-1, 2:] >> 6) - (each[1:-1, :-2] >> 6) for each in framed)
    gy0, gy1 = ((each[2:, 1:-1] >> 6) - (each[:-2, 1:-1] >> 6) for each in framed)
    gx, gy, d = (np.pad(each, 1, "edge") for each in ((gx0 + gx1) >> 1, (gy0 + gy1) >> 1, (p1 >> 4) - (p0 >> 4)))
    expected = p0 + p1
    for top, left in product(range(0, height, 4), range(0, width, 4)):
        x, y, t = (each[top : top + 6, left : left + 6] for each in (gx, gy, d))
        vx = np.clip(4 * (t * np.sign(x)).sum() >> int(np.log2(np.abs(x).sum())), -15, 15)
        vy = np.clip(
            4 * (t * np.sign(y)).sum() - (vx * (x * np.sign(y)).sum() >> 1) >> int(np.log2(np.abs(y).sum())), -15, 15
        )
        expected[top : top + 4, left : left + 4] += (vx * (gx0 - gx1) + vy * (gy0 - gy1))[
            top : top + 4, left : left + 4
        ]
    block, still, out = Block(0, 0, width, height), Vector(0, 0, 0), np.zeros((height, width), np.int32)
    call(
        bdof.blend_with_flow,
        references,
        block,
        Motion(still, still),
        p0.astype(np.int32),
        p1.astype(np.int32),
        block,
        out,
    )
    assert np.array_equal(out, (expected + 16) >> 5)
    assert not np.array_equal(out, (p0 + p1 + 16) >> 5)


@pytest.mark.parametrize(("width", "height"), SOME_SHAPES)
def test_intra_prediction(width, height):
    picture, edges = extremes(1, 400, 400).astype(np.int16), np.zeros((intra.EDGES, intra.EDGE_LENGTH), np.int32)
    call(intra.gather_edges, picture, Block(0, 0, width, height), 2 * width, 2 * height, 10, edges)
    above, left = picture[BORDER - 1, BORDER:].astype(int), picture[BORDER:, BORDER - 1].astype(int)
    y, x = np.indices((height, width))
    across, down = (
        (width - 1 - x) * left[y] + (x + 1) * above[width],
        (height - 1 - y) * above[x] + (y + 1) * left[height],
    )
    mean = (above[:width] if width > height else left[:height]).mean()
    scale = ((width * height).bit_length() - 3) >> 2
    pull_left, pull_above = 32 >> np.minimum(2 * x >> scale, 6), 32 >> np.minimum(2 * y >> scale, 6)
    corner = picture[BORDER - 1, BORDER - 1]

    def with_pdpc(value):
        return (value * (64 - pull_left - pull_above) + left[y] * pull_left + above[x] * pull_above + 32) >> 6

    expected = {
        0: with_pdpc((across * height + down * width + width * height) // (2 * width * height)),
        1: with_pdpc(int(mean + 0.5)),
        18: np.clip(left[y] + (((above[x] - corner) * pull_above + 32) >> 6), 0, 1023),
        34: np.where(x > y, above[x - y - 1], np.where(x < y, left[y - x - 1], corner)),
        50: np.clip(above[x] + (((left[y] - corner) * pull_left + 32) >> 6), 0, 1023),
    }
    for mode, samples in expected.items():
        call(intra.predict, edges, mode, width, height, False, 10, out := np.zeros((height, width), np.int32))
        assert np.array_equal(out, samples), mode


@pytest.mark.parametrize(("width", "height"), SOME_SHAPES)
def test_copying(width, height):
    planes, blank = extremes(2, 3, 300, 300).astype(np.int16), np.zeros((3, 300, 300), np.int16)
    cut_out(planes, block := Block(width, 0, width, height), samples := np.zeros((3, height, width), np.int32))
    paste(samples, block, NO_FACTS, blank, cells := np.full((8, 16, len(NO_FACTS)), 9, np.int32))
    inside = np.zeros(planes.shape, bool)
    for plane, half in enumerate((0, 1, 1)):
        inside[plane, BORDER:, BORDER:][: height >> half, width >> half : 2 * width >> half] = True
    assert np.array_equal(blank, planes * inside)
    assert (cells == NO_FACTS).all(2).sum() == width * height // 64


def test_the_look_ahead_follows_a_long_jump():
    texture = scipy.ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((400, 600)), 3)
    luma = (512 + 150 * texture / texture.std()).clip(0, 1023).astype(np.int16)
    here, there = (
        Source(Frame(part, part[::2, ::2], part[::2, ::2]), 10) for part in (luma[50:306, 90:538], luma[20:276, 40:488])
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
    expected = np.stack([(a * b.reshape(8, 2)).sum(1), abs(a - b.reshape(2, 8).T).sum(1)], 1).ravel()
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
    (counter := BitCounter()).refresh(initial_contexts(False, qp))
    lists = BinLists()
    bins = lists.of(partial(UnitSyntax.mmvd_data, SimpleNamespace(out=lists)), np.ndindex(2, 8, 1))
    bits = bins.bits(counter.prices).reshape(2, 8)
    for base, step, direction in np.ndindex(2, 8, 4):
        counter.bits = 0.0
        UnitSyntax.mmvd_data(SimpleNamespace(out=counter), base, step, direction)
        assert bits[base, step] == pytest.approx(counter.bits, abs=1e-12)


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
