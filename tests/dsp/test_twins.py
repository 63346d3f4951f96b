"""Each compiled twin against its definition, for all block shapes, both bit depths, extreme samples and edges."""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from calling import call
from scipy.ndimage import gaussian_filter

from minivvc import standard
from minivvc.bitstream import writers
from minivvc.bitstream.contexts import NAMES
from minivvc.bitstream.residual import residual_coding
from minivvc.dsp import deblock, dmvr, transform
from minivvc.dsp.border import BORDER
from minivvc.dsp.entropy import residual as compiled_residual
from minivvc.dsp.entropy import writers as compiled_writers
from minivvc.dsp.entropy.cabac import estimate_bits
from minivvc.dsp.entropy.residual import MAX_ROWS
from minivvc.dsp.entropy.writers import BinList
from minivvc.dsp.inter import Refiners
from minivvc.dsp.interpolation import References
from minivvc.dsp.search.intra import Surroundings, predict_intra
from minivvc.dsp.search.merge import SLOTS, Merged, predict_inter
from minivvc.dsp.search.rdoq import ROUNDING, round_levels
from minivvc.jit.compiler import shared
from minivvc.standard import deblocking_filters, inter
from minivvc.standard.deblocking import deblock_picture
from minivvc.standard.motion import UNUSED, Motion, Vector
from minivvc.standard.picture import Picture, Slice
from minivvc.standard.quantisation import step_size
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import NONE, Node, allowed_splits, children
from minivvc.standard.unit import Block, CodingUnit, Intra, Merge
from minivvc.standard.video_format import VideoFormat

WIDTH, HEIGHT = 136, 128
CU_SHAPES = list(product((8, 16, 32, 64), repeat=2))
TRANSFORM_SHAPES = list(product((4, 8, 16, 32, 64), repeat=2))
both_depths = pytest.mark.parametrize("depth", [8, 10])


def picture_of(kind, random, depth):
    """Three planes: of extreme samples, of noise, or of a smooth texture that often reaches black and white."""
    peak = (1 << depth) - 1
    planes = []
    for shape in [(HEIGHT, WIDTH), *[(HEIGHT // 2, WIDTH // 2)] * 2]:
        if kind == "extreme":
            planes.append(random.choice([0, peak], shape))
        elif kind == "noise":
            planes.append(random.integers(0, peak + 1, shape))
        else:
            texture = gaussian_filter(random.standard_normal(shape), 3)
            planes.append((peak * (0.5 + 0.3 * texture / texture.std())).astype(int).clip(0, peak))
    return planes


def stored(planes):
    """The planes with a border, as the twins take them."""
    result = np.zeros((3, HEIGHT + 2 * BORDER, WIDTH + 2 * BORDER), np.int16)
    for room, plane in zip(result, planes, strict=True):
        padded = np.pad(plane, BORDER, "edge")
        room[: padded.shape[0], : padded.shape[1]] = padded
    return result


def some_block(random, width, height):
    """Often at an edge of the picture."""
    x = random.choice([0, WIDTH // width - 1, random.integers(WIDTH // width)])
    y = random.choice([0, HEIGHT // height - 1, random.integers(HEIGHT // height)])
    return Block(int(x) * width, int(y) * height, width, height)


def some_vector(random, reach, ref=0):
    """A quarter of its components are whole samples, for which the twins have shortcuts."""
    x, y = random.integers(-reach, reach + 1, 2) & random.choice([-1, -1, -1, -16], 2)
    return Vector(ref, int(x), int(y))


def assert_planes(out, expected, case):
    for plane, samples in enumerate(expected):
        assert np.array_equal(out[plane, : samples.shape[0], : samples.shape[1]], samples), (plane, case)


def compiled_inter(pictures, block, motion, depth, with_dmvr=False, with_bdof=False):
    """Return the three planes, and DMVR's findings."""
    references = References(pictures, np.array([[0] * 3, [1] * 3], np.int32), WIDTH, HEIGHT, depth)
    refiners = Refiners(with_dmvr, with_bdof, np.array([[2] * 3, [-2] * 3], np.int32))
    offsets = np.zeros((SLOTS, dmvr.SUB_BLOCKS, dmvr.SUB_BLOCKS, dmvr.FINDINGS), np.int32)
    merged = Merged(np.zeros((2 * SLOTS, *block.shape), np.int32), offsets, np.zeros(SLOTS, np.int32))
    call(predict_inter, references, refiners, block, motion, 0, merged, out := np.zeros((3, *block.shape), np.int32))
    return out, offsets[0]


@both_depths
@pytest.mark.parametrize("kind", ["extreme", "noise"])
def test_interpolation_and_bcw(depth, kind):
    random = np.random.default_rng(depth)
    references = [[picture_of(kind, random, depth)] for _ in range(2)]
    pictures = np.array([stored(side[0]) for side in references])
    for shape, reach, lists in product(CU_SHAPES, (40, 2000, 131071), ("0", "1", "01", "01")):
        block = some_block(random, *shape)
        l0, l1 = (some_vector(random, reach) if name in lists else UNUSED for name in "01")
        motion = Motion(l0, l1, int(random.integers(5)) if lists == "01" else 0)
        expected = [inter.predict_inter(references, block, motion, plane, depth) for plane in range(3)]
        assert_planes(compiled_inter(pictures, block, motion, depth)[0], expected, (block, motion))


@both_depths
@pytest.mark.parametrize("kind", ["extreme", "smooth"])
def test_dmvr_and_bdof(depth, kind):
    random = np.random.default_rng(depth)
    planes = picture_of(kind, random, depth)
    pictures = np.array([stored(planes)] * 2)
    findings = set()
    for shape, tools in product(CU_SHAPES[1:], [(True, True), (True, False), (False, True)]):
        block = some_block(random, *shape)
        l0 = some_vector(random, random.choice([60, 60, 60, 3000]))
        _, x, y = some_vector(random, random.choice([0, 10, 40, 70]))  # the error that there is to find
        motion = Motion(l0, Vector(0, l0.x + x, l0.y + y))
        out, offsets = compiled_inter(pictures, block, motion, depth, *tools)
        assert_planes(out, inter.predict_refined([[planes]] * 2, block, motion, *tools, depth), (block, motion, tools))
        findings.update(offsets[..., :2].flat)
    assert {-32, 32} < findings and any(offset % 16 for offset in findings)


@both_depths
@pytest.mark.parametrize("shape", CU_SHAPES)
def test_intra_prediction(depth, shape):
    random = np.random.default_rng([depth, *shape])
    pictures = [(planes := picture_of(kind, random, depth), stored(planes)) for kind in ("extreme", "noise")]
    for mode in range(67):
        planes, with_border = pictures[random.integers(2)]
        x, y, width, height = block = some_block(random, *shape)
        above = min(width + 8 * int(random.integers(width // 8 + 1)), WIDTH - x) if y else 0
        left = min(height + 8 * int(random.integers(height // 8 + 1)), HEIGHT - y) if x else 0
        out = np.zeros((3, height, width), np.int32)
        call(predict_intra, Surroundings(with_border, block, above, left, depth), mode, mode, out)
        expected = [
            standard.predict_intra(
                planes[n], block.in_plane(n), mode, decoded=(above >> n, left >> n), chroma=n > 0, bit_depth=depth
            )
            for n in range(2)
        ]
        assert_planes(out, expected, (block, mode, above, left))


def padded(values, side):
    room = np.zeros((side, side), np.int32)
    room[: values.shape[0], : values.shape[1]] = values[:side, :side]
    return room


def some_levels(random, width, height):
    """From a single small level to a full block of the largest ones. Only the lowest 32 frequencies can have any."""
    largest = random.choice([1, 2, 5, 40, 1000, 32768])
    levels = random.integers(-largest, largest + 1, (height, width)).clip(-32768, 32767)
    levels *= random.random((height, width)) < random.choice([0.01, 0.1, 0.5, 1])
    levels[random.integers(1, 33) :] = levels[:, random.choice([4, 9, 32]) :] = 0
    levels[0, 0] += not levels.any()
    return levels


@both_depths
def test_transform_and_quantisation(depth):
    random = np.random.default_rng(depth)
    peak = (1 << depth) - 1
    for (width, height), values in product(TRANSFORM_SHAPES, ([peak], [-peak, peak], range(-peak, peak), range(-9, 9))):
        qp, low = int(random.integers(64)), np.s_[: min(height, 32), : min(width, 32)]
        residual = random.choice(values, (height, width))
        coefficients = standard.forward_transform(residual, bit_depth=depth)
        call(transform.forward, padded(residual, 64), width, height, depth, 32, out := np.zeros((32, 32), np.int32))
        assert np.array_equal(out[low], coefficients[low])

        factor, shift = step_size(qp, width, height, depth)
        call(round_levels, out, (width, height), factor / 2**shift, rounded := np.zeros((32, 32), np.int32))
        assert np.array_equal(
            rounded[low], standard.quantise(coefficients, qp, rounding=ROUNDING, bit_depth=depth)[low]
        )

        levels = some_levels(random, width, height)
        call(transform.inverse, padded(levels, 32), width, height, qp, depth, out := np.zeros((64, 64), np.int32))
        expected = standard.inverse_transform(standard.dequantise(levels, qp, bit_depth=depth), bit_depth=depth)
        assert np.array_equal(out[:height, :width], expected), (width, height, qp)


def random_units(random, node):
    allowed = allowed_splits(node, WIDTH, HEIGHT)
    split = NONE if NONE in allowed and random.random() < 0.3 else allowed[random.integers(len(allowed))]
    if split is not NONE:
        return [unit for child in children(node, split, WIDTH, HEIGHT) for unit in random_units(random, child)]
    l0, l1 = (some_vector(random, 5, int(random.integers(2))) for _ in range(2))
    modes = [Intra(0), Merge(0, Motion(l0, l1)), Merge(0, Motion(l0=l0)), Merge(0, Motion(l1=l1))]
    return [CodingUnit(node.block, 0, modes[random.integers(4)], int(random.choice([0, 0, *range(8)])))]


@both_depths
def test_deblocking(depth, monkeypatch):
    used = Counter()
    filters = {name: getattr(deblocking_filters, name) for name in ("_long", "_strong", "_weak", "_strong_chroma")}
    for name, function in filters.items():
        monkeypatch.setattr(deblocking_filters, name, lambda *args, n=name, f=function: used.update([n]) or f(*args))

    random = np.random.default_rng(depth)
    peak = (1 << depth) - 1
    sequence = Sequence(VideoFormat(WIDTH, HEIGHT, Fraction(25), depth), 0, 0, 1)
    for mean, roughness in product((0, peak // 2, peak), (0, 1, 6)):
        picture = Picture(Slice(4, 1, ((0, 8), (8, 0))), sequence, None)
        planes = picture_of("noise", random, depth)
        qps = np.zeros((HEIGHT // 8, WIDTH // 8, 2), np.int32)
        for y, x in product(range(0, HEIGHT, 64), range(0, WIDTH, 64)):
            for unit in random_units(random, Node(Block(x, y, 64, 64), 0, 3)):
                picture.add(unit)
                place = Block(*(side // 8 for side in unit.block)).slices
                qps[place] = random.choice([0, 63, *range(20, 56)], 2)
                for n, plane in enumerate(planes):  # each CU has its own brightness, so there are steps to smooth
                    part = unit.block.in_plane(n)
                    level = mean + random.normal(0, random.choice([0.01, 0.1]) * peak)
                    plane[part.slices] = random.normal(level, roughness, part.shape).clip(0, peak)
        out = stored(planes)
        beta_offset = 2 * int(random.integers(-2, 7))
        expected = deblock_picture(planes, picture, qps, depth, beta_offset)
        deblock.deblock(out, shared(picture), qps, depth, beta_offset)
        assert_planes(out[:, BORDER:, BORDER:], expected, (mean, roughness))
    assert min(used[name] for name in filters) > 50


class TracingWriter(writers.SliceWriter):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.trace = []

    def element(self, name, value):
        self.trace.append((name, int(value)))

    def bin(self, name, value, increment=0):
        super().bin(name, value, increment)
        self.trace.append(("context", increment))


@pytest.mark.parametrize("shape", TRANSFORM_SHAPES)
def test_residual_coding(shape):
    random = np.random.default_rng(shape)
    settings = VideoFormat(256, 256, Fraction(25), 8), bool(random.integers(2)), int(random.integers(64))
    plain, listed, compiled = TracingWriter(*settings), BinList(12 * MAX_ROWS), compiled_writers.SliceWriter(*settings)
    listed.start_node()
    for is_luma in [True, max(shape) == 64] * 6:
        levels = some_levels(random, *shape)
        residual_coding(plain, levels, is_luma)
        call(compiled_residual.residual_coding, padded(levels, 32), *shape, is_luma, listed.rows)
    (elements,) = compiled_writers.elements_by_node(listed.in_use(), np.zeros(len(listed.rows)))
    trace = [line for each in elements for line in [each[:2], *(("context", n) for n in each.contexts)]]
    assert trace == plain.trace
    assert compiled.finish(listed.in_use()) == plain.finish()


@pytest.mark.parametrize(("is_intra", "qp"), list(product((False, True), (0, 30, 63))))
def test_cabac_and_its_prices(is_intra, qp):
    random = np.random.default_rng(qp)
    settings = VideoFormat(64, 64, Fraction(25), 8), is_intra, qp
    plain, compiled = writers.SliceWriter(*settings), compiled_writers.SliceWriter(*settings)
    listed = BinList(10_001)
    chances = random.choice([0, 0.02, 0.5, 0.98, 1], len(NAMES))
    for context in random.integers(len(NAMES), size=5000).tolist():
        value, length = random.random() < chances[context], int(random.choice([0, 0, 0, 1, 15]))
        bypassed = random.choice([(1 << length) - 1, random.integers(1 << length)])  # runs of ones make long carries
        for writer in (plain, listed):
            writer.bin(NAMES[context], value, context - NAMES.index(NAMES[context]))
            writer.bypass(bypassed, length)
    assert compiled.finish(listed.in_use()) == plain.finish()
    call(estimate_bits, compiled.coder.contexts, bin_bits := np.zeros((len(NAMES), 2)))
    assert bin_bits.tolist() == [[context.bits(0), context.bits(1)] for context in plain.contexts]
