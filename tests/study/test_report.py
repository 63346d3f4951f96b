"""The figures of a bench, against published rows, plain formulas and FFmpeg."""

import json
from fractions import Fraction
from itertools import product

import av
import av.filter
import numpy as np
import pytest
from helpers import av_frame, decode, flat, moving, planes
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator
from scipy.signal import convolve2d
from scipy.stats import sem

import minivvc
from minivvc.common.frame import Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.study.bench.job import repeat_factor
from minivvc.study.bench.metrics import Meter, ssim
from minivvc.study.report.arithmetic import Undefined, bd_rate, eta, half_width
from minivvc.study.report.notes import caveats
from minivvc.study.report.summary import with_figures
from minivvc.study.report.tables import details

CURVE = [(7846, 33.43), (14620, 36.16), (28104, 39.08), (57689, 42.22)]


def test_the_papers_rows():
    assert eta(36.39, [-1.43, -1.12, -0.12]) == pytest.approx(40.89, abs=0.005)
    assert eta(4.52, [-0.63, -0.41, -0.11]) == pytest.approx(11.79, abs=0.005)
    assert eta(1.64, [-0.26, -0.18, 0.51]) is None


@given(st.floats(0.5, 2))
def test_bd_rate_of_a_scaled_curve(factor):
    assert bd_rate(CURVE, CURVE[::-1]) == 0
    assert bd_rate(CURVE, [(rate * factor, quality) for rate, quality in CURVE]) == pytest.approx(
        100 * (factor - 1), abs=1e-9
    )


def test_bd_rate_integrates_pchip():
    other = [(7683, 33.42), (14330, 36.25), (27953, 39.18), (56770, 42.29)]
    areas = [
        PchipInterpolator([q for _, q in c], np.log([r for r, _ in c])).integrate(33.43, 42.22) for c in (CURVE, other)
    ]
    assert bd_rate(CURVE, other) == pytest.approx(100 * np.expm1((areas[1] - areas[0]) / (42.22 - 33.43)))


@pytest.mark.parametrize(
    ("curve", "reason"),
    [
        (CURVE[:3], "too few"),
        ([*CURVE[:3], (60000, 39.0)], "not monotonic"),
        ([(r, q + 7) for r, q in CURVE], "overlap"),
    ],
)
def test_bd_rate_says_why_not(curve, reason):
    with pytest.raises(Undefined, match=reason):
        bd_rate(CURVE, curve)


def test_the_interval_is_students():
    assert half_width([1, 2, 3, 4, 5]) == pytest.approx(2.776 * 2.5**0.5 / 5**0.5, abs=0.001)
    assert half_width([1]) is None


def test_repeat_factors_are_tiny_and_all_different():
    factors = [repeat_factor(n) for n in range(100)]
    assert factors[0] == 1
    assert len(set(factors)) == 100
    assert max(abs(factor - 1) for factor in factors) <= 0.005


def points_of(strategy, clip, repeat=0, rate=1.0, seconds=1.0, evaluations=0, curve=CURVE):
    names = {"strategy": strategy, "clip": clip, "class": "", "repeat": repeat, "source": 0, "cpu_seconds": seconds}
    names |= {"preset": "fast", "bench_preset": "fast"}
    stage = {"evaluations": evaluations, "evaluations_per_ctu": 0, "seconds": seconds / 10, "interpreted": False}
    stage |= {"steps_tried": [0] * 8, "steps_chosen": [0] * 8}
    return [
        names | {"qp": qp, "bytes": size * rate, "psnr": dict.fromkeys("yuv", psnr), "vmaf": psnr, "mmvd": stage}
        for qp, (size, psnr) in enumerate(curve)
    ]


def results_of(points):
    return with_figures({"points": points, "failures": [], "sources": [], "anchor": "off", "time_price": 8})


def test_each_plane_has_its_own_bd_rate():
    line = [(1000 * 2**n, 30 + 3 * n) for n in range(4)]  # 3 dB doubles the rate
    ours = points_of("s", "a", 0, 0.9, 1.2, curve=line)
    for point in ours:
        point["psnr"] = {plane: point["vmaf"] + gain for plane, gain in zip("yuv", (0.3, 0, -1.8), strict=True)}
    row = results_of(points_of("off", "a", curve=line) + ours)["summary"][1]
    assert [row["bd_rate"][plane] for plane in "yu"] == pytest.approx([90 * 2**n - 100 for n in (-0.1, 0)])
    assert (row["bd_rate"]["psnr"], row["delta_t"], row["stage"], row["eta"]) == pytest.approx((-10, 20, 12, 2))


def test_the_two_intervals_come_from_the_repeats_and_from_the_clips():
    rates = np.array([[0.99, 0.98, 0.985], [0.95, 0.96, 0.97]])
    points = [point for clip, n in np.ndindex(2, 3) for point in points_of("off", str(clip), n)]
    points += [point for clip, n in np.ndindex(2, 3) for point in points_of("s", str(clip), n, rates[clip, n])]
    row = results_of(points)["summary"][1]
    assert row["interval"]["y"] == pytest.approx(100 * 4.303 * sem(rates.mean(0)), rel=1e-3)
    assert row["interval_clips"]["y"] == pytest.approx(100 * 12.706 * sem(rates.mean(1)), rel=1e-3)


def test_a_note_names_the_true_clips_and_the_true_reason_once():
    points = [
        point
        for name in ("off", "full,steps=6", "t")
        for clip in "abc"
        for point in points_of(name, clip, evaluations=9)
    ]
    for point in points:
        if (point["strategy"], point["clip"]) in (("full,steps=6", "a"), ("t", "b"), ("t", "c")):
            point["vmaf"] = 50
    results = results_of(points)
    assert caveats(results) == [
        "There is no BD-rate for VMAF on a, as the curve of full,steps=6 is not monotonic.",
        "There is no BD-rate for VMAF on b and c, as the curve of t is not monotonic.",
        "The search ratio is a share of the evaluations of full,steps=6.",
    ]
    assert "* leaves out some clips" in details(results, results["answers"][0])[0].title
    json.dumps(results, allow_nan=False)


@pytest.mark.parametrize("kind", ["black frames", "a long flat still", "grey"])
def test_what_is_coded_exactly_does_not_swamp_a_clip(kind):
    """Two encoders have the same errors in all that matters. One codes what is flat exactly, and one is off by one."""
    real, blank = [Frame(*frame) for frame in moving(count=4)], Frame(*flat(16)[0])
    originals = {
        "black frames": [*real, blank, blank],
        "a long flat still": [*real, *[blank] * 60],
        "grey": [frame._replace(u=blank.u, v=blank.v) for frame in real],
    }[kind]
    points = []
    for (name, slip), error in product([("off", 1), ("twin", 0)], [40, 24, 14, 8]):
        dice = np.random.default_rng(error)
        with Meter(VideoFormat(64, 48, Fraction(25), 10), ["ssim"]) as meter:
            for frame in originals:
                samples = [4 * plane.astype(np.int16) for plane in frame]
                errors = [
                    dice.integers(-error, error + 1, p.shape) if np.ptp(p) else slip * (error > 20) for p in samples
                ]
                meter.add(Frame(*samples), Frame(*map(np.add, samples, errors)))
            points.append(points_of(name, "a", 0)[0] | meter.scores() | {"qp": error, "bytes": 1e5 / error})
    results = results_of(points)
    assert [results["summary"][1]["bd_rate"][metric] for metric in ("y", "psnr", "ssim")] == pytest.approx(
        [0] * 3, abs=1
    )
    assert "exact" in " ".join(caveats(results))


def test_psnr_agrees_with_ffmpegs_filter():
    frames, result = moving(), minivvc.encode(moving(), qp=30)
    graph = av.filter.Graph()
    sources = [graph.add_buffer(width=64, height=48, format="yuv420p10le", time_base=Fraction(1, 25)) for _ in range(2)]
    meter = graph.add("psnr")
    for pad, source in enumerate(sources):
        source.link_to(meter, 0, pad)
    meter.link_to(graph.add("buffersink"))
    scores = []
    for number, pair in enumerate(zip(decode(result.data), frames, strict=True)):
        for source, frame in zip(sources, (pair[0], av_frame(pair[1]).reformat(format="yuv420p10le")), strict=True):
            frame.pts, frame.time_base = number, Fraction(1, 25)
            source.push(frame)
        measured = graph.pull().metadata
        scores.append([float(measured[f"lavfi.psnr.psnr.{plane}"]) for plane in "yuv"])
    psnr = result.stats["psnr"]
    assert [psnr[plane] for plane in "yuv"] == pytest.approx(np.mean(scores, 0) + 20 * np.log10(1020 / 1023), abs=1e-4)
    assert psnr["yuv"] == pytest.approx((6 * psnr["y"] + psnr["u"] + psnr["v"]) / 8)


@pytest.mark.parametrize(("size", "depth"), [((22, 22), 8), ((130, 70), 10)])
def test_ssim_is_wangs_formula(size, depth):
    first, second = (Frame(*(p.astype(np.int16) << depth - 8 for p in frame)) for frame in moving(*size, 2))
    bell, white = np.exp(-(np.arange(-5, 6) ** 2) / 4.5), 255 << depth - 8

    def plainly(x, y):
        a, b, aa, bb, ab = (
            convolve2d(each, np.outer(bell, bell) / bell.sum() ** 2, "valid") for each in (x, y, x * x, y * y, x * y)
        )
        c1, c2 = (0.01 * white) ** 2, (0.03 * white) ** 2
        return np.mean(
            (2 * a * b + c1) * (2 * (ab - a * b) + c2) / ((a * a + b * b + c1) * (aa - a * a + bb - b * b + c2))
        )

    expected = [plainly(a * 1.0, b * 1.0) for a, b in zip(first, second, strict=True)]
    assert ssim(first, second, depth) == pytest.approx(expected, abs=1e-4)


def scores(width, height, qp):
    frames = moving(width, height, 3)
    decoded = [Frame(*planes(frame)) for frame in decode(minivvc.encode(frames, qp=qp, bit_depth=8).data)]
    with Meter(VideoFormat(width, height, Fraction(25), 8), ["ssim", "vmaf"]) as meter:
        for original, ours in zip(frames, decoded, strict=True):
            meter.add(Frame(*original), ours)
        return meter.scores()


def test_vmaf_falls_with_quality():
    assert scores(64, 48, 10)["vmaf"] > 95 > 70 > scores(64, 48, 50)["vmaf"]
    assert scores(34, 34, 10)["vmaf"] > 90


def test_a_tiny_clip_says_which_metrics_it_lacks():
    found = scores(16, 16, 30)
    assert (found["ssim"], found["vmaf"], set(found["missing"])) == (None, None, {"ssim", "vmaf"})
