"""The figures of a bench, against published rows, plain formulas and FFmpeg."""

import json
import re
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

import minivvc
from minivvc.common.frame import Frame
from minivvc.standard.video_format import VideoFormat
from minivvc.study.bench.job import repeat_factor
from minivvc.study.bench.metrics import Meter, ssim
from minivvc.study.report.answer import answer
from minivvc.study.report.arithmetic import Undefined, bd_rate, delta_t, eta, half_width
from minivvc.study.report.notes import caveats
from minivvc.study.report.plots import pareto_front
from minivvc.study.report.summary import with_figures
from minivvc.study.report.tables import details, main_table
from minivvc.study.report.verdicts import verdicts

CURVE = [(7846, 33.43), (14620, 36.16), (28104, 39.08), (57689, 42.22)]


def test_the_papers_rows():
    assert eta(36.39, [-1.43, -1.12, -0.12]) == pytest.approx(40.89, abs=0.005)
    assert eta(4.52, [-0.63, -0.41, -0.11]) == pytest.approx(11.79, abs=0.005)
    assert delta_t(136.39, 100) == pytest.approx(36.39)
    with pytest.raises(Undefined, match="no gain"):
        eta(1.64, [-0.26, -0.18, 0.51])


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


def test_pareto_front():
    assert pareto_front([(5, -2), (0, 0), (3, 1), (9, -2), (20, -3)]) == [(0, 0), (5, -2), (20, -3)]


def points_of(strategy, clip, repeat, rate=1.0, seconds=1.0, evaluations=0, curve=CURVE):
    names = {"preset": "fast", "strategy": strategy, "clip": clip, "class": clip[0], "repeat": repeat}
    stage = {"evaluations": evaluations, "chosen": 0, "seconds": seconds / 10}
    return [
        names | {"qp": qp, "bytes": size * rate, "psnr": {"yuv": quality}, "cpu_seconds": seconds, "mmvd": stage}
        for qp, (size, quality) in enumerate(curve)
    ]


def test_summary_means_and_what_they_leave_out():
    points = [point for clip in ("a1", "a2", "b1") for point in points_of("off", clip, 0)]
    points += points_of("full", "a1", 0, 0.98, 1.2, 100) + points_of("full", "a2", 0, 0.96, 1.4, 100)
    points += points_of("full", "b1", 0, 0.5, 1.6, 100, [*CURVE[:3], (60000, 39.0)])
    points += [point for clip in ("a1", "a2", "b1") for point in points_of("few", clip, 0, 1.01, 1.1, 25)]
    results = with_figures({"points": points})
    _, full, few = results["summary"]
    assert full["bd_rate"] == {"psnr": pytest.approx(-3), **dict.fromkeys(["ssim", "vmaf", "y", "u", "v"])}
    assert (full["delta_t"], full["eta"], full["eta_metrics"]) == (pytest.approx(40), pytest.approx(10), ["psnr"])
    assert list(full["left_out"]["eta"]) == ["b1"]
    assert (few["search_ratio"], few["eta"]) == (25, None)
    assert [row["bd_rate"]["psnr"] for row in results["classes"] if row["strategy"] == "full"] == [
        pytest.approx(-3),
        None,
    ]
    table = main_table(results, "fast")
    assert (table.header[1], table.rows[0][1][:5], table.rows[0][1][-1]) == ("6:1:1", "-3.00", "*")
    assert caveats(results)[0] == "The means of 6:1:1 leave out b1 for full: a curve is not monotonic."
    assert not {"SSIM", "VMAF"} & {name for each in details(results, "fast") for name in each.header}
    json.dumps(results, allow_nan=False)


def test_each_plane_has_its_own_bd_rate_which_eta_leaves_out():
    line = [(1000 * 2**n, 30 + 3 * n) for n in range(4)]  # 3 dB doubles the rate
    points = points_of("off", "a", 0, curve=line) + points_of("s", "a", 0, 0.9, 1.2, curve=line)
    for point in points:
        gains = (0.3, 0, -0.6) if point["strategy"] == "s" else (0, 0, 0)
        point["psnr"] |= {plane: point["psnr"]["yuv"] + gain for plane, gain in zip("yuv", gains, strict=True)}
    row = with_figures({"points": points})["summary"][1]
    assert [row["bd_rate"][plane] for plane in "yuv"] == pytest.approx([90 * 2**n - 100 for n in (-0.1, 0, 0.2)])
    assert row["eta"] == pytest.approx(2)


def test_intervals_cover_no_difference_and_find_a_real_one():
    """With noise like a real encoder's, about one trial in twenty may wrongly tell two twins apart."""
    random, false_alarms = np.random.default_rng(0), 0
    for _ in range(60):
        points = [
            point
            for repeat in range(5)
            for name, rate in (("off", 1), ("twin", 1), ("better", 0.97))
            for point in points_of(name, "a", repeat, rate + random.normal(0, 0.0035))
        ]
        results = with_figures({"points": points})
        twin, better = verdicts(results, "fast")[0].rows
        false_alarms += twin[3].startswith("real")
        assert (*better[:2], better[3].split()[0]) == ("better", "twin", "real,")
    assert 1 <= false_alarms <= 7


def results_of(rates, repeats=3, seconds=None):
    """`rates` has each strategy's on each clip, as a share of the anchor's. Repeats differ by 0.01 points."""
    points = [
        point
        for name, by_clip in {"off": [1] * 4, **rates}.items()
        for clip, rate in enumerate(by_clip)
        for n in range(repeats)
        for point in points_of(
            name, f"c{clip}", n, rate + n * 1e-4 * (name != "off"), (seconds or {}).get((name, clip), 1), 10
        )
    ]
    return with_figures({"points": points})


def test_the_verdict_says_how_far_a_difference_carries():
    results = results_of(
        {"fast123": [0.99] * 4, "steady": [0.98, 0.981, 0.979, 0.98], "lucky": [0.95, 0.99, 0.99, 0.995]}
    )
    assert results["summary"][3]["interval_clips"]["psnr"] == pytest.approx(
        3.182 * np.std([5, 1, 1, 0.5], ddof=1) / 2, rel=1e-3
    )
    assert [(*row[:2], row[3].rsplit(None, 1)[0]) for row in verdicts(results, "fast")[0].rows] == [
        ("fast123", "off", "real, should hold"),
        ("steady", "fast123", "real, should hold"),
        ("lucky", "fast123", "real, may not hold"),
    ]


def test_two_repeats_that_agree_by_luck_prove_nothing():
    results = results_of({"a": [0.999] * 4}, repeats=2)
    assert results["summary"][1]["interval"]["psnr"] == pytest.approx(1.96 * 0.3 / 8**0.5, rel=1e-3)
    assert not results["comparisons"][0]["psnr"]["resolved"]


def test_etas_interval_is_near_the_jackknifes():
    gains, times = np.array([2.0, 2.2, 1.9, 2.1]), np.array([10, 12, 11, 9])
    row = results_of({"a": 1 - gains / 100}, 1, {("a", n): 1 + t / 100 for n, t in enumerate(times)})["summary"][1]
    without_one = (times.sum() - times) / (gains.sum() - gains)
    assert row["interval_clips"]["eta"] == pytest.approx(3.182 * np.std(without_one) * 3**0.5, rel=0.03)


def test_an_eta_whose_gain_could_be_zero_is_said_to_be_unbounded():
    results = results_of({"a": [0.97, 1.02, 0.99, 1.0]}, 1, {("a", n): 1.1 for n in range(4)})
    assert (results["summary"][1]["eta"], results["summary"][1]["interval_clips"]["eta"]) == (pytest.approx(20), None)
    assert "20.00 (unbounded)" in details(results, "fast")[0].rows[0]


def test_the_interval_over_clips_is_never_the_narrower():
    points = [
        point
        for name in ("off", "a")
        for clip in "xyz"
        for n in range(5)
        for point in points_of(name, clip, n, 1 - 0.01 * n * (name == "a"))
    ]
    row = with_figures({"points": points})["summary"][1]
    assert row["interval_clips"]["psnr"] == row["interval"]["psnr"] > 1


def answer_of(tests, repeats=5, noise=0.0):
    """`tests` has each one's share of the anchor's rate and of its time. The clips all agree."""
    dice = np.random.default_rng(0)
    points = [
        point | {"psnr": dict.fromkeys(("y", "u", "v", "yuv"), point["psnr"]["yuv"])}
        for name, (rate, seconds) in {"off": (1, 1), **tests}.items()
        for clip, n in product("abc", range(repeats))
        for point in points_of(name, clip, n, rate + noise * dice.normal() * (name != "off"), seconds)
    ]
    return answer(with_figures({"points": points}), "fast")


def test_the_answer_names_the_best_buy_the_runner_up_and_the_greatest_gain():
    tests = {"full": (0.97, 1.4), "poor": (0.999, 1.3), "quick": (0.99, 1.02), "fair": (0.985, 1.05)}
    assert answer_of(tests) == [
        "quick is the best for its time: it needs 1.00 % fewer bits than off in luma (1.00 % fewer at 6:1:1), and "
        "takes 2.0 % more CPU time.",
        "Against it, fair saves 0.50 points more in luma (0.50 more at 6:1:1) and takes 3.0 points more time; "
        "full saves 2.00 points more in luma (2.00 more at 6:1:1) and takes 38.0 points more time.",
        "The difference from fair in bits and in time should hold on other clips.",
    ]


def test_the_answer_says_what_to_run_and_crowns_no_loser():
    twins = {"one": (0.99, 1.02), "two": (0.99, 1.02)}
    assert re.search("could be noise; .* --repeats 5", answer_of(twins, 1, 0.003)[-1])
    assert re.search("could be noise; .* --repeats 20", answer_of(twins, 5, 0.003)[-1])
    assert answer_of({"a": (1.02, 0.9), "b": (1.01, 1.1)})[0].startswith("No test saves bits, and b comes nearest")
    assert answer_of({"a": (1.02, 0.9)})[0].startswith("a needs 2.00 % more bits than off")


def test_the_search_ratio_is_of_a_full_with_options_if_there_is_no_other():
    results = results_of({"full,steps=6": [0.98] * 4, "a": [0.99] * 4})
    assert results["summary"][2]["search_ratio"] == 100
    assert "evaluations of full,steps=6" in " ".join(caveats(results))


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
    results = with_figures({"points": points})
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
