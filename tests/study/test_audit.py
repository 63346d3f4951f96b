"""The audit's several clips and QPs, its times, its data set and its sweeps."""

import json
import re
from collections import Counter
from functools import partial
from itertools import product

import numpy as np
import pytest
from helpers import SAMPLES, cli, error_of, run

import minivvc
from minivvc.jit import clock
from minivvc.strategy import Kind, mmvd_strategy
from minivvc.strategy.finding.sweeps import curves_of, strategy_set
from minivvc.study.audit import auditor
from minivvc.study.clips import find_clips
from minivvc.study.report import plots
from minivvc_strategies import fast123, full

SHORT = {"frames": 5, "scale": "168x104"}


def test_several_clips_and_qps_give_each_and_the_pooled_sums(tmp_path):
    clips = [SAMPLES["box"], SAMPLES["plant"]]
    small = ["--frames", 3, "--scale", "168x104"]
    files = ["--json", tmp_path / "a.json", "--plot", tmp_path / "a.pdf"]
    text = cli("audit", *clips, *small, "--qp", 20, "--qp", 26, "-s", "fast123,steps=1,8", *files).stdout
    result = json.loads((tmp_path / "a.json").read_text())
    alone = [minivvc.audit(clip, "fast123", qp=qp, frames=3, scale="168x104") for clip in clips for qp in (20, 26)]
    kept = [each["strategies"][0]["rd_gain_kept"] for each in alone]
    pooled = np.average(kept, weights=[each["rd_gain"] for each in alone])
    assert [(each["clip"], each["qp"]) for each in result["clips"]] == [*product(["box", "plant"], [20, 26])]
    assert [each["strategies"][1]["rd_gain_kept"] for each in result["clips"]] == kept
    assert result["strategies"][1]["rd_gain_kept"] == pytest.approx(pooled) != np.mean(kept)
    assert (result["blocks"], result["qp"], alone[0]["qp"]) == (sum(each["blocks"] for each in alone), None, 20)
    assert sum(result["rd_gain_by_shape"].values()) == pytest.approx(100)
    assert f"{pooled:.1f}" in text
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    places = [[row["time_ratio"], row["rd_gain_kept"]] for row in result["strategies"]]
    assert places in [line.get_xydata().tolist() for line in plots.gain_against_time(result).axes[0].lines]


def test_time_is_that_of_the_strategy_alone_in_balanced_order(monkeypatch):
    """By a clock that ticks when it is read, and when it is told to."""
    now, calls = [0], []

    def read():
        now[0] += 1
        return now[0]

    def costing(block, *, ticks):
        now[0] += ticks
        calls.append(ticks)

    def slow_full(block):
        now[0] += 200
        full(block)

    monkeypatch.setattr(clock, "cpu_time", read)
    monkeypatch.setattr(auditor, "EXHAUSTIVE", auditor.Strategy("full", slow_full))
    result = minivvc.audit(SAMPLES["plant"], [partial(costing, ticks=10), partial(costing, ticks=50), "off"], **SHORT)
    assert [(row["strategy"], row["time_ratio"], row["interpreted"]) for row in result["strategies"]] == [
        ("costing,ticks=10", 5, True),
        ("costing,ticks=50", 25, True),
        ("off", 0, False),
    ]
    assert Counter(calls) == {10: result["blocks"], 50: result["blocks"]}
    assert abs(2 * calls[::2].count(50) - result["blocks"]) <= 1  # it goes first in half of the blocks


def test_evaluations_agree_with_a_plain_count(clip, strategy_file):
    bases = []

    def collect(block):
        bases.append(len(block.bases))
        full(block)

    minivvc.encode(clip, qp=20, mmvd_strategy=collect)
    one, off = minivvc.audit(clip, [strategy_file("block.evaluate(block.bases[0], 0, 0)"), "off"], qp=20)["strategies"]
    assert (one["search_ratio"], off["search_ratio"]) == (pytest.approx(100 * len(bases) / (32 * sum(bases))), 0)
    assert "n/a" in cli("audit", clip, "--frames", 1).stdout


def test_plain_python_is_flagged(strategy_file):
    name = strategy_file("pass")
    done = cli("audit", SAMPLES["plant"], "--frames", 3, "--scale", 0.5, "-s", "fast123", "-s", name)
    assert f"timesof{name}includetheinterpreter" in "".join(done.stdout.split())


def test_the_data_set_is_what_a_strategy_sees_and_what_the_stream_has(tmp_path):
    seen = []

    @mmvd_strategy
    def look(block):
        left, base, costs = block.left, block.bases[-1], np.full((2, 8, 4), np.nan)
        facts = block.picture_number, block.x, block.y, block.width, block.height, block.best_cost, block.last_cost
        for at in np.ndindex(len(block.bases), 8, 4):
            costs[at] = block.evaluate(block.bases[at[0]], *at[1:])
        seen.append((facts, costs, left.kind if left else -1, (base.index, base.satd, base.motion.l1.x)))

    trace = tmp_path / "trace.txt"
    stats = minivvc.encode(SAMPLES["plant"], mmvd_strategy=look, qp=24, trace=trace, **SHORT).stats
    result = minivvc.audit(SAMPLES["plant"], "off", qp=[24, 40], dataset=tmp_path / "d.npz", **SHORT)
    whole = dict(np.load(tmp_path / "d.npz"))
    assert whole.pop("clips").tolist() == ["plant"]
    assert {len(column) for column in whole.values()} == {result["blocks"]}
    data = {name: column[whole["clip_qp"] == 24] for name, column in whole.items()}
    facts, costs, kinds, bases = zip(*seen, strict=True)
    names = ["picture_number", "x", "y", "width", "height", "best_cost", "last_cost"]
    assert np.array_equal(np.transpose([data[name] for name in names]), facts)
    assert np.array_equal(data["costs"], costs, equal_nan=True)
    assert np.array_equal(np.isnan(data["base_cost"]), np.isnan(data["costs"][:, :, 0, 0]))
    assert data["left_kind"].tolist() == list(kinds)
    assert bases == tuple((b, data["base_satd"][n, b], data["base_motion"][n, b, 4]) for n, (b, *_) in enumerate(bases))

    written = [
        (int(number), int(x), int(y), int(width), int(height))
        for number, text in re.findall(r"# picture (\d+)(.*?)(?=# picture|\Z)", trace.read_text(), re.DOTALL)
        for width, height, x, y in re.findall(r"# CU (\d+)x(\d+) at \((\d+), (\d+)\)", text)
        if number != "0"
    ]
    assert [row[:5] for row, is_in in zip(facts, data["in_stream"], strict=True) if is_in] == written
    assert data["mmvd_in_stream"].sum() == stats["mmvd"]["chosen"] < (data["kind"] == Kind.MMVD).sum()
    steps = data["mmvd"][data["mmvd_in_stream"], 1]
    assert np.bincount(steps, minlength=8).tolist() == stats["mmvd"]["steps_chosen"]


@pytest.mark.parametrize(
    ("given", "curves"),
    [
        ("s", [["s"]]),
        ("s,a=1,b=2", [["s,a=1,b=2"]]),
        ("s,a=0,b=1, 2,1,c=3", [["s,a=0,b=1,c=3", "s,a=0,b=2,c=3"]]),
        ("x,y=1,2.py:f,a=1,2", [["x,y=1,2.py:f,a=1", "x,y=1,2.py:f,a=2"]]),
        ("s,a=1,2,b=x,y", [["s,a=1,b=x", "s,a=1,b=y"], ["s,a=2,b=x", "s,a=2,b=y"]]),
    ],
)
def test_a_sweep_is_spelt_out(given, curves):
    assert curves_of(given) == curves


def test_strategies_whose_names_clash_are_refused():
    swept = minivvc.sweep(full, weights=[(1, 2), None])
    labels = strategy_set([fast123, fast123, partial(fast123, steps=2), swept]).strategies
    assert list(labels) == ["fast123", "fast123,steps=2", "full,weights=(1, 2)", "full,weights=None"]
    with pytest.raises(minivvc.UsageError, match=r"'fast123' and the function in paper.py, line \d+ are both called"):
        strategy_set(["fast123", fast123])


def test_a_clips_name_may_recur_only_in_another_class(tmp_path):
    for name in ("A/x.y4m", "B/x.y4m", "B/e\u0301.y4m", "C/y.mp4", "C/y.yuv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [clip.label for clip in find_clips([tmp_path / "A", tmp_path / "B"])] == ["A/x", "\xe9", "B/x"]
    with pytest.raises(minivvc.UsageError, match=r"y\.mp4 and .*y\.yuv are both the clip y of class C"):
        find_clips(tmp_path)


def test_a_sweep_beyond_the_limit_is_refused(clip):
    values = ",".join(map(str, range(120)))
    said = error_of("audit", clip, "-s", f"newton,a={values},b={values},c={values}", status=2)
    assert "1,728,000 tests, and the limit is 200" in said
    with pytest.raises(minivvc.UsageError, match="the limit is 200"):
        minivvc.sweep(full, steps=range(10**12))


def test_wrong_requests_leave_nothing(clip, tmp_path):
    assert "only audit and bench" in error_of("encode", clip, "-o", "-", "-s", "newton,optimism=1,2", status=2)
    assert "must be float, not 'x'" in error_of("audit", clip, "-s", "newton,optimism=1,x", status=2)
    assert ".png" in error_of("audit", clip, "--plot", tmp_path / "a.gif", status=2)
    assert "is an input" in error_of("audit", clip, "--dataset", clip, status=2)
    assert "cannot be a pipe" in error_of("audit", "-", "--qp", 20, "--qp", 30, status=2)
    assert "No such file" in error_of("audit", clip, tmp_path / "absent.y4m", "--dataset", tmp_path / "d.npz")
    for options, message in (({"frame": 2}, "did you mean 'frames'"), ({"qp": []}, "at least one")):
        with pytest.raises(minivvc.UsageError, match=message):
            minivvc.audit(clip, **options)
    assert list(tmp_path.iterdir()) == [clip]


def test_one_clip_can_come_from_standard_input(clip):
    done = run("audit", "-", "-s", "off", "--json", "-", input=clip.read_bytes())
    assert json.loads(done.stdout)["blocks"] == minivvc.audit(clip, "off")["blocks"] > 0


def test_features_are_written_beside_the_rows_and_change_no_other_column(clip, tmp_path, strategy_file):
    body = "return {'area': block.width * block.height, 'up': [block.evaluate(block.bases[0], n, 3) for n in (0, 5)]}"
    cli("audit", clip, "-s", "off", "--dataset", tmp_path / "with.npz", "--features", strategy_file(body))
    minivvc.audit(clip, "off", dataset=tmp_path / "without.npz")
    data, plain = dict(np.load(tmp_path / "with.npz")), dict(np.load(tmp_path / "without.npz"))
    assert np.array_equal(data.pop("feature_area"), data["width"] * data["height"])
    assert np.array_equal(data.pop("feature_up"), data["costs"][:, 0, [0, 5], 3])
    np.testing.assert_equal(data, plain)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (lambda block: [1, 2], "must be a dict"),
        (lambda block: {"../up": 1}, "must be a dict from names"),
        (lambda block: {"kind": "large"}, "could not convert string"),
        (lambda block: {"row": block.original[0]}, "same names and shapes"),
        (lambda block: {f"is_{block.width}_wide": 1}, "same names and shapes"),
    ],
)
def test_features_that_make_no_columns_are_refused(clip, tmp_path, features, cause):
    with pytest.raises(minivvc.MinivvcError, match=f"block at .*{cause}"):
        minivvc.audit(clip, "off", dataset=tmp_path / "d.npz", features=features)
    assert not (tmp_path / "d.npz").exists()
    with pytest.raises(minivvc.MinivvcError, match="need a data set"):
        minivvc.audit(clip, "off", features=features)
