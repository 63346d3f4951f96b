"""`minivvc report` joins benches and anyone's CSV files. Scaling a curve's rates gives a BD-rate that is known."""

import csv
import json
import re
import shutil
from itertools import permutations

import pytest
from helpers import ROOT, cli, error_of
from points import HEADER, rows_of, write

import minivvc

pytestmark = pytest.mark.usefixtures("no_plots")

STORED = [*sorted(ROOT.glob("tests/released/*/files/results/results.json")), ROOT / "tests/data/results-format-1.json"]
BENCH = ROOT / "tests" / "released" / "e20f694" / "files" / "results" / "results.json"
ROWS = [*rows_of("off"), *rows_of("ours", -2, 5)]
TEXT = "\n".join([HEADER, *ROWS, ""])
GERMAN = TEXT.replace(",", ";").replace(".", ",")


def figures(results):
    return {row["strategy"]: (row["bd_rate"]["y"], row["delta_t"]) for row in results["summary"]}


def bench_like(path, environment=None, **changes):
    """Write the released bench again, with each point changed by functions of it."""
    results = json.loads(BENCH.read_text())
    results["environment"] |= environment or {}
    results["points"] = [point | {key: new(point) for key, new in changes.items()} for point in results["points"]]
    path.write_text(json.dumps(results))
    return path


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        GERMAN.replace("\n", "\r\n").encode("utf-8-sig"),
        ("sep=;\n" + GERMAN.replace("8000,5", "8.000,5") + ";;;;;;;;\n").encode(),
        TEXT.replace(",", "\t").encode("utf-16"),
        re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', TEXT).encode(),
        ("# from VVenC, 1.14\n\n" + TEXT.replace(HEADER, HEADER.upper()).replace(",", " , ")).encode(),
        TEXT.replace("off,Mall", "OFF,MALL", 2).encode(),
        ("Each strategy, clip, QP, kbps and PSNR\n\n" + TEXT.replace("psnr_y", "PSNR-Y")).encode(),
        TEXT.replace("Park", "P\xe4rk").replace("ours,P\xe4rk", "ours,Pa\u0308rk").encode(),
        TEXT.replace("psnr_u,psnr_v", "remark,").encode(),
        re.sub(r",([23][27]),", r",\1.5,", TEXT).encode(),
        TEXT.replace("Park", "Mall").encode(),
        TEXT.replace("ours,Mall,C", "ours,Mall,").encode(),
    ],
    ids=range(13),
)
def test_a_csv_file_gives_the_same_however_it_was_exported(tmp_path, data):
    (tmp_path / "points.csv").write_bytes(data)
    results = minivvc.report(tmp_path / "points.csv", tmp_path / "out")
    assert figures(results) == {"off": (0, 0), "ours": pytest.approx((-2, 5))}
    assert (len(results["points"]), len(results["clips"])) == (24, 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("psnr_y", "y", "line 1: the header must name each of these columns once: psnr_y"),
        ("4000.25", "n/a", "line 3: kbps must be a positive number"),
        ("4000.25", '"4,000"', "line 3: kbps must be a positive number"),
        ("4000.25", "4000,25", "line 3: there are 10 cells for 9 columns"),
        ("4000.25", "", "line 3: kbps is empty"),
        (",27,", ",22,", "line 3: an earlier line has other figures"),
        ("39.5", "inf", "line 3: psnr_y must be"),
    ],
)
def test_a_fault_in_a_csv_file_names_its_line(tmp_path, old, new, message):
    (source := tmp_path / "a.csv").write_text(TEXT.replace(old, new, 1))
    assert message in error_of("report", source, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_sheet_for_jvet_is_a_source_too(tmp_path):
    results = minivvc.report(write(tmp_path / "a.csv", *ROWS), tmp_path)
    first = next(csv.DictReader((tmp_path / "jvet.csv").read_text().splitlines()))
    assert [first[key] for key in HEADER.split(",")] == rows_of("off", clips={"Mall": "C"})[0].split(",")
    assert figures(minivvc.report(tmp_path / "jvet.csv", tmp_path / "again")) == figures(results)


def test_each_source_has_its_own_anchor_and_their_order_changes_nothing(tmp_path):
    sources = [
        write(tmp_path / "here.csv", *ROWS),
        write(tmp_path / "there.csv", *rows_of("off", -20, 900), *rows_of("port", -24, 1100)),
        write(tmp_path / "x265.csv", *rows_of("x265", 50)),
    ]
    results, *others = (minivvc.report(order, tmp_path / "out") for order in permutations(sources))
    assert others == [results] * 5
    assert figures(results) == {
        "off": (0, 0),
        "ours": pytest.approx((-2, 5)),
        "port": pytest.approx((-5, 20)),
        "x265": (pytest.approx(50), None),
    }
    assert (results["answers"][0]["winner"], results["answers"][0]["incomplete"]) == ("port", ["x265"])
    assert minivvc.report(tmp_path / "out") == results


def test_no_row_is_dropped_or_relabelled_in_silence(tmp_path, caplog):
    def with_preset(name):
        return write(tmp_path / f"{name}.csv", *(f"{row},{name}" for row in ROWS), header=f"{HEADER},preset")

    plain, out = write(tmp_path / "plain.csv", *ROWS), tmp_path / "out"
    clash = write(tmp_path / "clash.csv", *rows_of("off"), *rows_of("ours", -1))
    assert "each has a test called ours" in error_of("report", plain, clash, "-o", out)
    fast, slow = with_preset("fast"), with_preset("slow")
    assert [answer["preset"] for answer in minivvc.report([fast, slow], out)["answers"]] == ["fast", "slow"]
    assert "add a column that says fast or slow" in error_of("report", fast, slow, plain, "-o", out)
    assert len(minivvc.report([fast, plain], out)["points"]) == 2 * len(ROWS)
    assert "state no preset count as fast" in caplog.text


def test_another_anchor_and_another_price(tmp_path):
    source = write(tmp_path / "a.csv", *rows_of("HM"), *rows_of("ours", -2, 5))
    assert "name one of HM or ours with --anchor" in error_of("report", source, "-o", tmp_path / "out", status=2)
    results = minivvc.report(source, tmp_path / "out", anchor="Ours")
    assert figures(results)["HM"] == pytest.approx((100 / 0.98 - 100, 100 / 1.05 - 100))
    cli("report", tmp_path / "out", "--time-price", 100)
    stored = [json.loads((tmp_path / "out" / name).read_text()) for name in ("results-1.json", "results.json")]
    assert [each["answers"][0]["winner"] for each in stored] == [None, "HM"]


def test_benches_of_other_clips_are_averaged_and_the_same_one_counts_once(tmp_path):
    alone = minivvc.report(BENCH, tmp_path / "alone")
    name, (luma, time) = list(figures(alone).items())[1]
    factor = {name: 0.9}
    other = bench_like(
        tmp_path / "other.json",
        clip=lambda _: "other",
        bytes=lambda point: point["bytes"] * factor.get(point["strategy"], 1),
    )
    joined = minivvc.report([BENCH, other], tmp_path / "out")
    assert figures(joined)[name] == pytest.approx(((luma + 0.9 * (100 + luma) - 100) / 2, time))
    assert figures(minivvc.report([BENCH, tmp_path / "alone"], tmp_path / "twice")) == figures(alone)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"options": lambda point: point["options"] | {"low_delay": True}, "clip": lambda _: "b"},
            "low_delay of off: ",
        ),
        ({"options": lambda point: point["options"] | {"tools": {"dmvr": False}}}, "differ in tools of off"),
        ({"qp": lambda point: point["qp"] + 1, "clip": lambda _: "b"}, "differ in their QPs"),
        ({"frames": lambda _: 99}, "differ in the frames of plant"),
        ({"options": lambda point: point["options"] | {"open_gop": False}, "clip": lambda _: "b"}, "open_gop"),
        ({"environment": {"encoder_sha256": "f" * 64}, "clip": lambda _: "b"}, "differ in minivvc's code"),
    ],
)
def test_unlike_conditions_are_refused(tmp_path, changes, message):
    assert message in error_of("report", BENCH, bench_like(tmp_path / "b.json", **changes), "-o", tmp_path / "out")


def test_no_source_is_overwritten(tmp_path):
    source = write(tmp_path / "points.csv", *ROWS)
    assert "would be overwritten" in error_of("report", source, "-o", tmp_path, status=2)
    assert "add -o DIR" in error_of("report", source, status=2)
    assert source.read_text() == TEXT


@pytest.mark.parametrize(("name", "limit"), [("a.csv", "64 MB"), ("a.log", "1000 MB")])
def test_a_source_beyond_the_limit_is_refused(tmp_path, name, limit):
    with (tmp_path / name).open("wb") as file:
        file.truncate(1001 * 10**6)
    assert limit in error_of("report", tmp_path / name, "-o", tmp_path / "out")


def test_what_is_no_bench_is_refused(tmp_path):
    assert "cannot read" in error_of("report", tmp_path)
    for text, message in (("[1", "damaged"), ('{"format": 1}', "damaged"), ('{"format": 3}', "has format 3")):
        (tmp_path / "results.json").write_text(text)
        assert message in error_of("report", tmp_path)


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.parents[2].name)
def test_the_results_of_every_release_open_whole(tmp_path, file):
    stored = json.loads(shutil.copy(file, tmp_path / "results.json").read_text())
    results = minivvc.report(tmp_path)
    assert (len(results["points"]), (tmp_path / "results.json").read_bytes()) == (
        len(stored["points"]),
        file.read_bytes(),
    )
    for old, new in zip(stored["summary"], results["summary"], strict=True):
        assert {metric: new["bd_rate"][metric] for metric in old["bd_rate"]} == pytest.approx(old["bd_rate"])
        assert (new["delta_t"], new["stage"]) == pytest.approx((old["delta_t"], old.get("stage", new["stage"])))


def test_a_test_that_an_earlier_release_added_later_keeps_its_extra_time(tmp_path):
    """It ran on a day when it and its anchor both took twice as long."""

    def doubled(key):
        return lambda point: point[key] * (1 if point["strategy"] == "off" else 2)

    later = bench_like(
        tmp_path / "b.json", cpu_seconds=doubled("cpu_seconds"), anchor_seconds=doubled("anchor_seconds")
    )
    assert figures(minivvc.report(later, tmp_path / "a")) == figures(minivvc.report(BENCH, tmp_path / "b"))
