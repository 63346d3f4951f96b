"""`minivvc report` joins benches and anyone's CSV files. Scaling a curve's rates gives a BD-rate that is known."""

import csv
import json
import re

import pytest
from helpers import ROOT, cli, error_of

import minivvc
from minivvc.study.report import plots

pytestmark = pytest.mark.usefixtures("no_plots")

BENCH = ROOT / "tests" / "released" / "e20f694" / "files" / "results" / "results.json"
HEADER = "strategy,clip,class,qp,kbps,psnr_y,psnr_u,psnr_v,cpu_seconds"
CLASSES = {"Park_1920x1080_50": "B", "Mall_832x480_60": "C", "Party_832x480_50": "C"}


def rows_of(name, rate=1.0, seconds=10.0, clips=CLASSES):
    return [
        f"{name},{clip},{CLASSES[clip]},{qp},{rate * 8000.5 / 2**n},{42.5 - 3 * n},{44.5 - n},{45.5 - n},{seconds}"
        for clip in clips
        for n, qp in enumerate((22, 27, 32, 37))
    ]


TEXT = "\n".join([HEADER, *rows_of("off"), *rows_of("ours", 0.98, 10.5), ""])
GERMAN = TEXT.replace(",", ";").replace(".", ",")


def figures(results):
    return {row["strategy"]: (row["bd_rate"]["y"], row["delta_t"]) for row in results["summary"]}


def write(path, text):
    path.write_text(text)
    return path


def bench_like(path, **changes):
    """Write the released bench again, with each point changed by functions of it."""
    results = json.loads(BENCH.read_text())
    results["points"] = [point | {key: new(point) for key, new in changes.items()} for point in results["points"]]
    return write(path, json.dumps(results))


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
    ],
    ids=range(7),
)
def test_a_csv_file_gives_the_same_however_it_was_exported(tmp_path, data):
    (tmp_path / "points.csv").write_bytes(data)
    results = minivvc.report(tmp_path / "points.csv", tmp_path / "out")
    assert figures(results) == {"off": (0, 0), "ours": pytest.approx((-2, 5))}
    assert (len(results["points"]), len(results["clips"])) == (24, 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("psnr_u", "u", "line 1: the header must name each of these columns once: psnr_u"),
        ("4000.25", "n/a", "line 3: kbps must be a positive number"),
        ("4000.25", '"4,000"', "line 3: kbps must be a positive number"),
        ("4000.25", "4000,25", "line 3: there are 10 cells for 9 columns"),
        ("4000.25", "", "line 3: kbps is empty"),
        (",27,", ",22,", "line 3: an earlier line has other figures"),
        ("39.5", "inf", "line 3: psnr_y must be"),
    ],
)
def test_a_fault_in_a_csv_file_names_its_line(tmp_path, old, new, message):
    assert message in error_of("report", write(tmp_path / "a.csv", TEXT.replace(old, new, 1)), "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_files_for_a_paper(tmp_path):
    results = minivvc.report(write(tmp_path / "a.csv", TEXT), tmp_path)
    rows = [line.split(" & ") for line in (tmp_path / "summary.tex").read_text().splitlines() if " & " in line]
    assert [row[1] for row in rows] == ["{class}", "{B}", "{C}", "{Average}"]
    assert rows[0][2:] == ["luma", "U", "V", "6:1:1", "extra time", "eta \\\\"]
    assert rows[1][2:] == ["$-$2.00"] * 4 + ["+5.0", "2.50 \\\\"]
    first = next(csv.DictReader((tmp_path / "jvet.csv").read_text().splitlines()))
    assert [first[key] for key in HEADER.split(",")] == rows_of("off", clips=["Mall_832x480_60"])[0].split(",")
    assert figures(minivvc.report(tmp_path / "jvet.csv", tmp_path / "again")) == figures(results)
    drawn = plots.figures(results, "")
    assert not any(axes.get_title(side) for each in drawn.values() for axes in each.axes for side in ("left", "center"))
    assert [axes.texts[0].get_text() for axes in drawn["curves"].axes] == ["Park", "Mall", "Party"]
    assert drawn["curves"].axes[-1].get_xlabel() == "kbit/s"


def test_each_source_has_its_own_anchor_and_times_stay_within_it(tmp_path):
    sources = {
        "here": TEXT,
        "port": "\n".join([HEADER, *rows_of("off", 0.8, 100), *rows_of("ours", 0.8 * 0.99, 120)]),
        "x265": "\n".join([HEADER, *rows_of("x265", 1.5, 1)]),
    }
    results = minivvc.report(
        [write(tmp_path / f"{name}.csv", text) for name, text in sources.items()], tmp_path / "out"
    )
    assert figures(results) == {
        "off": (0, 0),
        "ours": pytest.approx((-2, 5)),
        "ours (port)": pytest.approx((-1, 20)),
        "x265": (pytest.approx(50), None),
    }
    across = next(pair for pair in results["comparisons"] if pair["against"] == "ours")
    assert (across["y"]["difference"], across["delta_t"]) == (pytest.approx(1), None)
    assert figures(minivvc.report(tmp_path / "out")) == figures(results)


def test_another_anchor(tmp_path):
    source = write(tmp_path / "a.csv", TEXT.replace("off", "HM"))
    assert "name one of HM or ours with --anchor" in error_of("report", source, "-o", tmp_path / "out", status=2)
    results = minivvc.report(source, tmp_path / "out", anchor="Ours")
    assert figures(results)["HM"] == pytest.approx((100 / 0.98 - 100, 100 / 1.05 - 100))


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
        ({"options": lambda point: point["options"] | {"low_delay": True}, "clip": lambda _: "b"}, "against low delay"),
        ({"options": lambda point: point["options"] | {"tools": {"dmvr": False}}}, "switched-off tools differ"),
        ({"qp": lambda point: point["qp"] + 1, "clip": lambda _: "b"}, "QPs differ"),
        ({"frames": lambda _: 99}, "against 99 frames"),
    ],
)
def test_unlike_conditions_are_refused(tmp_path, changes, message):
    assert message in error_of("report", BENCH, bench_like(tmp_path / "b.json", **changes), "-o", tmp_path / "out")


def test_no_source_is_overwritten(tmp_path):
    source = write(tmp_path / "points.csv", TEXT)
    assert "would be overwritten" in error_of("report", source, "-o", tmp_path, status=2)
    assert "add -o DIR" in error_of("report", source, status=2)
    assert source.read_text() == TEXT
    assert cli("report", source, "-o", tmp_path / "out").stdout.startswith("ours needs 2.00 % fewer bits than off")
