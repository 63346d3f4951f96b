"""Content that is hard to plan for. Each kind comes in several colours, directions or positions."""

from functools import cache

import numpy as np
import pytest
from helpers import SAMPLES, decode, moving, planes

import minivvc
from minivvc.common.frame import Frame
from minivvc.encoder.lookahead.buffer import LookaheadBuffer
from minivvc.study.report.arithmetic import bd_rate


@cache
def filmed(name):
    """A sample at half its size."""
    return [planes(frame.reformat(160, 120)) for frame in decode(SAMPLES[name])]


def coloured(colour):
    return [np.full_like(plane, value) for plane, value in zip(filmed("plant")[0], colour, strict=True)]


def blend(frame, other, share):
    return [np.rint((1 - share) * a + share * b).astype(np.uint8) for a, b in zip(frame, other, strict=True)]


def page(seed, side=400):
    """Lines of black marks on white, as dense as text."""
    dice = np.random.default_rng(seed)
    letters = np.pad(np.where(dice.random((20, 7, 5)) < 0.4, 20, 235), [(0, 0), (2, 1), (1, 2)], constant_values=235)
    lines = letters[dice.integers(20, size=(side // 10, side // 8))]
    return lines.transpose(0, 2, 1, 3).reshape(side, side).astype(np.uint8)


def view(luma, x, y):
    return [luma[y : y + 120, x : x + 160].copy(), *coloured((0, 128, 128))[1:]]


def coded(frames, **options):
    return decode(minivvc.encode(frames, bit_depth=8, **options).data)


def psnrs(frames, **options):
    pairs = zip(frames, coded(frames, **options), strict=True)
    errors = [np.mean((frame[0].astype(float) - planes(decoded)[0]) ** 2) for frame, decoded in pairs]
    return 10 * np.log10(255**2 / np.maximum(errors, 1e-3))


def intra_numbers(frames, **options):
    return [number for number, frame in enumerate(coded(frames, qp=45, **options)) if frame.key_frame]


def extra_bits(frames, **other):
    """The luma BD-rate of the defaults against other options."""
    curves = [[minivvc.encode(frames, qp=qp, **each).stats for qp in (22, 29, 36, 43)] for each in (other, {})]
    return bd_rate(*([(stats["bytes"], stats["psnr"]["y"]) for stats in curve] for curve in curves))


@pytest.mark.parametrize("lengths", [(5, 12, 9), (32, 7, 6)])
def test_each_scene_starts_with_an_intra_picture(lengths):
    names = ("plant", "bunny", "cockatoo")
    frames = [frame for name, length in zip(names, lengths, strict=True) for frame in filmed(name)[:length]]
    assert intra_numbers(frames) == [0, lengths[0], lengths[0] + lengths[1]]
    assert intra_numbers(frames, tools={"scenes": False}) == intra_numbers(frames, closed_gop=True) == [0]


@pytest.mark.parametrize(
    ("inside", "share"), [(np.s_[24:96], 1), (np.s_[:, 45:117], 1), (np.s_[64:, 88:], 1), (np.s_[:], 0.04)]
)
def test_a_cut_is_found_between_bars_and_in_a_faint_scene(inside, share):
    frames = []
    for scene in filmed("plant")[:7] + filmed("bunny")[:7]:
        frames.append(coloured((16, 128, 128)))
        frames[-1][0][inside] = blend(frames[-1], scene, share)[0][inside]
    assert intra_numbers(frames) == [0, 7]


@pytest.mark.parametrize(("luma", "speed"), [(235, (3, 1)), (20, (-1, 2))])
def test_a_small_moving_object_does_not_blink(luma, speed):
    """It is 5 samples wide, over a still. It counts as gone where less than half of its contrast is left."""
    still = blend(filmed("plant")[0], coloured((128, 128, 128)), 0.5)
    y, x = np.indices(still[0].shape)
    balls = [np.hypot(x - 50 - speed[0] * n, y - 20 - speed[1] * n) <= 2.5 for n in range(33)]
    frames = [[np.where(ball, luma, still[0]).astype(np.uint8), *still[1:]] for ball in balls]
    left = [
        (planes(decoded)[0][ball].mean() - still[0][ball].mean()) / (luma - still[0][ball].mean())
        for ball, decoded in zip(balls, coded(frames), strict=True)
    ]
    assert sum(share < 0.5 for share in left) <= len(frames) / 4


@pytest.mark.parametrize(
    ("first", "length", "luma", "share"),
    [(7, 1, 235, 0.6), (16, 2, 235, 1), (23, 3, 16, 1), (23, 3, 235, 0.6), (32, 1, 16, 1)],
)
def test_a_flash_is_no_cut(first, length, luma, share):
    frames = filmed("plant").copy()
    for number in range(first, first + length):
        frames[number] = blend(frames[number], coloured((luma, 128, 128)), share)
    assert intra_numbers(frames) == [0]


@pytest.mark.parametrize("number", [5, 16, 22])
def test_a_foreign_frame_is_not_starved(number):
    frames = filmed("bunny").copy()
    frames[number] = [plane[::-1, ::-1].copy() for plane in frames[number]]  # other content, just as hard
    quality = psnrs(frames)
    assert quality[number] > quality[[number - 1, number + 1]].mean() - 3


@pytest.mark.parametrize(("number", "colour"), [(0, (16, 128, 128)), (8, (235, 128, 128)), (16, (60, 200, 90))])
@pytest.mark.parametrize("scenes", [False, True])
def test_a_flat_frame_takes_nothing_from_its_neighbours(number, colour, scenes):
    frames = [blend(frame, coloured(colour), 0.85) for frame in filmed("plant")[:17]]
    frames[number] = coloured(colour)
    with_filter, without = (psnrs(frames, tools={"scenes": scenes, "mctf": on})[number] for on in (True, False))
    assert with_filter > min(48, without - 1)


@pytest.mark.parametrize(("colour", "direction"), [((16, 128, 128), 1), ((90, 100, 170), -1)])
@pytest.mark.slow
def test_the_filter_does_not_harm_a_fade(colour, direction):
    frames = [blend(frame, coloured(colour), n / 40) for n, frame in enumerate(filmed("plant"))]
    assert extra_bits(frames[::direction], tools={"mctf": False}) < 3


def test_the_filter_does_not_harm_a_screen_that_jumps():
    frames = [view(page(0), 0, top) for top in (0, 0, 0, 43, 43, 43, 47, 130, 130, 210, 210, 213, 260, 260, 5, 5, 90)]
    assert (psnrs(frames, tools={"mctf": False}) - psnrs(frames)).max() < 1


@pytest.mark.parametrize(("x", "y"), [(0, 3), (2, -2), (4, 0)])
@pytest.mark.slow
def test_steady_motion_is_followed_across_a_gop(x, y):
    frames = [view(page(1), 100 + x * n, 100 + y * n) for n in range(33)]
    assert extra_bits(frames, gop=8) < 5


@pytest.mark.parametrize(("count", "structure"), [(66, {}), (66, {"closed_gop": True}), (130, {})])
def test_a_still_picture_stays_as_good_across_intra_pictures(count, structure):
    assert np.ptp(psnrs([filmed("plant")[0]] * count, **structure)) < 1


def test_gops_shrink_where_distant_pictures_are_of_no_use(tmp_path):
    def second_picture(frames, **options):
        minivvc.encode(frames, trace=tmp_path / "trace.txt", preset="faster", qp=45, **options)
        pictures = [line for line in (tmp_path / "trace.txt").read_text().splitlines() if line.startswith("# picture")]
        return int(pictures[1].split()[2].rstrip(":"))

    textures = [moving(count=1, seed=seed)[0] for seed in range(8)]
    churning = [blend(textures[n // 6], textures[n // 6 + 1], n % 6 / 6) for n in range(40)]
    assert second_picture(churning) == 8
    assert second_picture(churning, tools={"scenes": False}) == second_picture(moving(count=40)) == 32


@pytest.mark.parametrize(("bit_depth", "odd_plane"), [(8, None), (10, None), (10, 0), (10, 2)])
def test_a_frame_that_waits_keeps_every_bit(bit_depth, odd_plane):
    frame = Frame(*(plane.astype(np.int16) << bit_depth - 8 for plane in filmed("plant")[0]))
    if odd_plane is not None:
        frame[odd_plane][-1, -1] += 2
    buffer = LookaheadBuffer(iter([frame]), bit_depth)
    assert buffer.has(0)
    assert all(map(np.array_equal, buffer.frame(0), frame))
    assert {plane.dtype.name for plane in buffer.frame(0)} == {"int16"}
