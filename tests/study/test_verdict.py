"""Which test wins, whether that is noise, and what is set aside."""

from math import log2

import numpy as np
import pytest
from points import rows_of, write
from scipy.stats import ttest_rel

from minivvc.study.report.answer import sentences
from minivvc.study.report.curves import OnClip
from minivvc.study.report.ranking import rank
from minivvc.study.report.sources import join

SIX = {f"Clip{n}": "A" for n in range(6)}


@pytest.fixture
def judge(tmp_path):
    """Takes each test's bits and time, which get a little noise. Returns the results, the answer and its text."""

    def judged(tests, edit=lambda rows: rows, price=None, noise=0.05):
        dice = np.random.default_rng(0)
        rows = rows_of("off", clips=SIX)
        for name, figures in tests.items():
            rows += rows_of(name, *(dice.normal(figure, noise, 6) for figure in figures), SIX)
        results = join([write(tmp_path / "points.csv", *edit(rows))], None, price)
        (answer,) = results["answers"]
        text = sentences(results, answer)
        assert len(text) <= 3
        return results, answer, " ".join(text)

    return judged


@pytest.mark.parametrize(
    ("ours", "rival"),
    [((-1.5, 3), (-0.04, 0)), ((0.3, -20), (0.1, -1)), ((-0.4, -15), (-0.6, -1))],
    ids=["a gain of nothing", "speed-ups", "both quicker"],
)
def test_the_better_trade_wins(judge, ours, rival):
    _, answer, text = judge({"Rival": rival, "Ours": ours})
    assert (answer["ranking"], answer["winner"], answer["worth_it"]) == (["Ours", "Rival"], "Ours", True)
    assert answer["scores"]["Ours"] == pytest.approx(ours[0] + 8 * log2(1 + ours[1] / 100), abs=0.05)
    assert text.startswith("Ours wins")


def test_the_leader_changes_exactly_at_the_ends_of_its_prices(judge):
    tests = {"thrifty": (-3, 50), "middle": (-2, 10), "quick": (-1, -1)}
    low, high = judge(tests, price=4)[1]["prices"]
    leaders = [
        judge(tests, price=price)[1]["ranking"][0] for price in (low - 0.01, low + 0.01, high - 0.01, high + 0.01)
    ]
    assert leaders == ["thrifty", "middle", "middle", "quick"]


def test_a_coin_toss_has_no_winner_and_its_interval_is_the_paired_one(judge):
    results, answer, text = judge({"Lean": (-1, 2), "Heavy": (-2, 11)}, noise=0.3)
    leader, other = (
        [row["score"] for row in results["clips"] if row["strategy"] == name] for name in answer["ranking"]
    )
    (lead, interval), expected = answer["leads"][answer["ranking"][1]], ttest_rel(other, leader).confidence_interval()
    assert (lead - interval, lead + interval) == pytest.approx(expected)
    assert (answer["winner"], "is level with" in text, "clips to settle it" in text) == (None, True, True)


@pytest.mark.parametrize(
    ("figures", "winner", "worth_it"), [((-2, 3), "a", True), ((-1, 30), None, False), ((0, 0), None, None)]
)
def test_a_single_test_has_the_anchor_as_its_rival(judge, figures, winner, worth_it):
    _, answer, text = judge({"a": figures})
    assert (answer["winner"], answer["worth_it"], "seems to" in text) == (winner, worth_it, worth_it is None)


def test_tests_that_are_the_same_to_the_last_digit_are_level(judge):
    assert judge({"a": (-1, 2), "b": (-1, 2)}, noise=0)[1]["winner"] is None


@pytest.mark.parametrize("clips", [2, 4, 12])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_equal_tests_rarely_have_a_winner_and_a_clear_one_is_found(clips, count):
    dice = np.random.default_rng(clips)

    def winner(lead):
        def cell(bits, time):
            return OnClip([], {"y": {0: bits}, "psnr": {0: bits}, "delta_t": {0: time}})

        usual = dice.normal(0, 1, clips) * (count > 1)  # what all tests gain on a clip
        tests = {"off": {clip: cell(0, 0) for clip in range(clips)}}
        for n in range(count):
            bits = usual + dice.normal(-lead if n == 0 else 0, 0.1, clips)
            tests[str(n)] = dict(enumerate(map(cell, bits, dice.normal(0, 1, clips))))
        return rank(tests, "off", 8)["winner"]

    assert np.mean([winner(0) is not None for _ in range(400)]) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 400)
    assert np.mean([winner({2: 5, 4: 1, 12: 0.5}[clips]) == "0" for _ in range(40)]) >= 0.95


def without(text):
    return lambda rows: [row for row in rows if not row.startswith(text)]


def untimed(text):
    return lambda rows: [row.rpartition(",")[0] if row.startswith(text) else row for row in rows]


def misspelt(rows):
    return [row.replace("Ours,Clip2,A,27", "Ours.,Clip2,A,27") for row in rows]


@pytest.mark.parametrize(
    ("edit", "incomplete", "clips", "words"),
    [
        (without("Late,Clip3"), ["Late"], 6, "Late is not ranked, as there are no points on Clip3"),
        (untimed("Late"), ["Late"], 6, "Late is not ranked, as Late has no time"),
        (untimed("Ours,Clip1,A,32"), [], 5, "Clip1 is left out for all tests, as Ours has no time at QP 32"),
        (without("off,Clip4,A,22"), [], 5, "Clip4 is left out for all tests, as off has too few points"),
        (without("off,Clip4"), [], 5, "Clip4 is left out for all tests, as off has no points"),
        (misspelt, ["Ours."], 5, "Clip2 is left out for all tests, as Ours has too few points"),
        (untimed(""), [], 6, "there are no times"),
    ],
)
def test_what_is_set_aside_is_named_and_counts_in_no_figure(judge, edit, incomplete, clips, words):
    results, answer, text = judge({"Ours": (-2, 3), "Rival": (-1, 3), "Late": (0, 0)}, edit)
    assert (answer["winner"], answer["incomplete"], len(answer["clips"])) == ("Ours", incomplete, clips)
    assert words in text
    for row in (row for row in results["summary"] if row["strategy"] in answer["ranking"]):
        own = [
            each for each in results["clips"] if each["strategy"] == row["strategy"] and each["clip"] in answer["clips"]
        ]
        assert row["bd_rate"]["y"] == pytest.approx(np.mean([each["bd_rate"]["y"] for each in own]))
        assert row["score"] == answer["scores"][row["strategy"]]
