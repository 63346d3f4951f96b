"""The public functions of `minivvc.standard`, called as a student would."""

import doctest
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import scipy.fft

from minivvc import UsageError, standard
from minivvc.standard import Motion, Vector
from minivvc.standard.deblocking import deblock_picture
from minivvc.standard.picture import Picture, Slice
from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import Block, CodingUnit, Intra
from minivvc.standard.video_format import VideoFormat

PLANE = np.random.default_rng(0).integers(0, 256, (40, 48), np.uint8)
PLANE.flags.writeable = False
SQUARE = np.ones((4, 4), int)


@pytest.mark.parametrize("name", standard.__all__)
def test_the_example_runs_on_its_own(name):
    example = doctest.DocTestParser().get_doctest(getattr(standard, name).__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 1 and not failed


CALLS = {
    "interpolate": lambda plane: standard.interpolate(plane, (2, 1, 4, 4), (-5, 23)),
    "round_to_samples": standard.round_to_samples,
    "weighted_average": lambda plane: standard.weighted_average(plane, plane, -2),
    "predict_intra": lambda plane: standard.predict_intra(plane, (4, 4, 4, 4), 7),
    "forward_transform": standard.forward_transform,
    "inverse_transform": standard.inverse_transform,
    "quantise": lambda plane: standard.quantise(plane, 4),
    "dequantise": lambda plane: standard.dequantise(plane, 40),
    "deblock": lambda plane: standard.deblock(plane, 63),
}


@pytest.mark.parametrize("name", CALLS)
def test_any_kind_of_array_gives_the_same_result_and_is_left_alone(name):
    part = PLANE[3:19, 40:8:-2]
    expected = CALLS[name](np.array(part, np.int64))
    for kind in (np.uint8, np.uint16, np.int16, np.int64, np.uint64, np.float32):
        assert np.array_equal(result := CALLS[name](given := part.astype(kind)), expected)
        assert result.dtype == np.int64 and np.array_equal(given, part) and not np.shares_memory(result, given)
    assert np.array_equal(CALLS[name](part), expected)
    assert np.array_equal(CALLS[name](part.tolist()), expected)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "wrong", [None, "text", [1, 2], [[1, 2], [3]], SQUARE / 2, SQUARE * np.nan, np.ones((4, 4, 3))]
)
def test_what_is_no_plane_gets_one_line(name, wrong):
    with pytest.raises(UsageError, match=r"\A.* must .*\Z"):
        CALLS[name](wrong)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: standard.interpolate(1000 * SQUARE, (0, 0, 4, 4)), "with bit_depth=8 they must be from 0 to 255"),
        (lambda: standard.interpolate(SQUARE, (0, 0, 4, 4), bit_depth=12), "bit_depth must be one of 8, 10, not 12"),
        (lambda: standard.interpolate(SQUARE, (0, 0, 4)), r"must be \(x, y, width, height\)"),
        (lambda: standard.interpolate(SQUARE, (0, 0, 0, 4)), "width must be a whole number from 1"),
        (lambda: standard.interpolate(SQUARE, (0, 0, 4, 4), (0.5, 0)), "in 1/16 samples, must be a whole number"),
        (lambda: standard.interpolate(SQUARE[:0], (0, 0, 4, 4)), "empty"),
        (lambda: standard.weighted_average(SQUARE, SQUARE[:1]), "the same shape"),
        (lambda: standard.weighted_average(SQUARE, SQUARE, 0.5), "the weight must be one of 4, 5, 3, 10, -2"),
        (lambda: standard.predict_intra(PLANE, (8, 8, 8, 8), 67), "from 0 to 66"),
        (lambda: standard.predict_intra(PLANE, (8, 8, 12, 8), 0), "width must be one of 4, 8, 16, 32, 64, not 12"),
        (lambda: standard.predict_intra(PLANE, (8, 8, 8, 8), 0, decoded=8), r"\(above, left\)"),
        (lambda: standard.forward_transform(PLANE), "each side of the residual must be one of"),
        (lambda: standard.forward_transform(600 * SQUARE), "with bit_depth=8 they must be from -255 to 255"),
        (lambda: standard.dequantise(40000 * SQUARE, 22), "from -32768 to 32767"),
        (lambda: standard.quantise(SQUARE, 64), "qp must be a whole number from 0 to 63"),
        (lambda: standard.quantise(SQUARE, 22, rounding=1), "rounding"),
        (lambda: standard.dct_matrix(5), "the size must be one of"),
        (lambda: standard.deblock(PLANE, 30, block_size=4), "block_size must be one of 8, 16, 32, 64"),
        (lambda: standard.merge_list(a1=(4, 0)), "a1 must be a Motion"),
        (lambda: standard.merge_list(b0=Motion()), "at least one of the two lists"),
        (lambda: standard.merge_list(history=[Motion(Vector(0, 0, 0))] * 6), "at most 5"),
        (lambda: standard.mmvd_offsets(0, 0), "cannot both be 0"),
        (lambda: standard.code_bins([0, 2]), "0 or 1, not 2"),
        (lambda: standard.code_bins([0], probability=50), "between 0 and 1"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(UsageError, match=message):
        call()


@pytest.mark.parametrize("chroma", [False, True])
def test_interpolation_follows_a_slow_wave(chroma):
    def wave(x, y):
        return 128 + 100 * np.sin(x / 5) * np.cos(y / 7)

    y, x = np.indices((40, 40))
    phases = 32 if chroma else 16
    for dx, dy in product(range(-17, 18, 3), repeat=2):
        fetched = standard.interpolate(wave(x, y).round(), (16, 16, 8, 4), (dx, dy), chroma=chroma)
        assert abs(fetched / 64 - wave(x + dx / phases, y + dy / phases)[16:20, 16:24]).max() < 1.5


def test_outside_the_plane_its_edge_repeats_and_intra_has_only_grey():
    larger = np.pad(PLANE, 100, "edge")
    for x, y in product((-70, -2, 46, 90), repeat=2):
        inside = standard.interpolate(larger, (x + 100, y + 100, 5, 3), (7, -9))
        assert np.array_equal(standard.interpolate(PLANE, (x, y, 5, 3), (7, -9)), inside)
    for mode, place in product(range(67), ((0, 0), (-20, 5), (500, 500))):
        assert (standard.predict_intra(PLANE, (*place, 4, 64), mode) == 128).all()


@pytest.mark.parametrize(("width", "height"), list(product((4, 8, 16, 32, 64), repeat=2)))
def test_the_transforms_are_a_dct_and_its_inverse(width, height):
    random = np.random.default_rng([width, height])
    residual = random.integers(-1023, 1024, (height, width))
    expected = scipy.fft.dctn(residual, norm="ortho") * 32 / np.sqrt(width * height)
    expected[32:] = expected[:, 32:] = 0
    assert np.linalg.norm(standard.forward_transform(residual, bit_depth=10) - expected) < 0.03 * np.linalg.norm(
        expected
    )

    levels = random.integers(-3, 4, (height, width))
    expected = scipy.fft.idctn(32.0 * levels[:32, :32], s=(height, width), norm="ortho")  # QP 34 has a step of 32
    residual = standard.inverse_transform(standard.dequantise(levels, 34))
    assert np.linalg.norm(residual - expected) < 0.03 * np.linalg.norm(expected)
    assert np.array_equal(standard.quantise(standard.dequantise(levels, 34), 34), levels)


@pytest.mark.parametrize("size", [8, 16, 32, 64])
def test_deblocking_a_plane_is_deblocking_a_picture_of_equal_intra_blocks(size):
    picture = Picture(Slice(0, 0), Sequence(VideoFormat(128, 128, Fraction(25), 8), 0, 0, 1), None)
    for y, x in product(range(0, 128, size), repeat=2):
        picture.add(CodingUnit(Block(x, y, size, size), 0, Intra(0), 0))
    steps = 100 + PLANE[: 128 // size, : 128 // size] // 16
    planes = [steps.repeat(side, 0).repeat(side, 1) for side in (size, size // 2, size // 2)]
    for n, expected in enumerate(deblock_picture(planes, picture, np.full((16, 16, 2), 40), 8)):
        assert np.array_equal(standard.deblock(planes[n], 40, block_size=size, chroma=n > 0), expected)
        assert not np.array_equal(expected, planes[n])


def test_the_code_lies_in_every_interval_and_is_about_as_long_as_the_entropy():
    bins = np.random.default_rng(0).random(4000) < 0.1
    coded = standard.code_bins(bins)
    entropy = -len(bins) * (0.1 * np.log2(0.1) + 0.9 * np.log2(0.9))
    assert 0.95 * entropy < coded.bits[-1] < 1.1 * entropy
    assert 8 <= 8 * len(coded.data) - coded.bits[-1] < 18
    assert coded.probability[200:].mean() == pytest.approx(0.1, abs=0.02)
    number = int.from_bytes(coded.data) / 256 ** len(coded.data)
    assert (coded.low[:60] <= number).all() and (number < coded.low[:60] + coded.width[:60]).all()
    assert standard.code_bins(bins, bypass=True).bits[-1] == len(bins)
