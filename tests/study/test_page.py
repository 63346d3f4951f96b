"""The page, the plots and the paper's tables."""

import os
import re
import shutil
import subprocess

import pytest
from helpers import run
from points import rows_of, write

import minivvc
from minivvc.common.layout import Table
from minivvc.study.report import latex, plots
from minivvc.study.report.sources import join

AWKWARD = ["a_b.py:f,x=5% & #1 {$}", r"\input{absent}~^", '[1]<>|"`--', "*é\n鳥"]
TEN = [*(f"a_long_folder/a_long_file_{n}.py:search and a long tail" for n in range(8)), "鳥", "_mine"]


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "a.csv", *rows_of("off"), *rows_of("ours", [-4, -1, -1], 5), *rows_of("poor", [1, 4, 4], 9))


@pytest.mark.slow
def test_the_page_marks_the_winner_links_its_files_and_ignores_matplotlibs_settings(source, tmp_path):
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nfigure.facecolor: red\nfont.size: 30\nsavefig.bbox: tight"
    )
    environment = os.environ | {"MPLBACKEND": "absent", "MATPLOTLIBRC": str(tmp_path)}
    run("report", source, "-o", tmp_path / "theirs", env=environment)
    minivvc.report(source, out := tmp_path / "out")
    assert (tmp_path / "theirs" / "tradeoff.png").read_bytes() == (out / "tradeoff.png").read_bytes()
    page = (out / "report.html").read_text()
    assert re.search(r"<tr class=winner><td[^>]*>ours \(winner\)", page)
    assert {*re.findall(r'href="([\w.]+)"', page), "report.html"} == {file.name for file in out.iterdir()}


def test_ten_tests_are_told_apart_in_every_plot(tmp_path):
    rows = [row for n, name in enumerate(["off", *TEN]) for row in rows_of(name, -n, n, {"Park": "B", "Mall": "C"})]
    results = join([write(tmp_path / "a.csv", *rows)], None, None)
    assert plots.stand_ins(results) == {"鳥": "test #10"}
    with plots.plot_style():
        drawn = dict(plots.figures(results, results["answers"][0]))
    for figure in drawn.values():
        (legend,) = figure.legends
        names = {re.sub(r"\s", "", text.get_text()) for text in legend.get_texts()}
        assert names >= {*(name.replace(" ", "") for name in TEN[:8]), "test#10", "_mine(winner)", "off(anchor)"}
        assert len({line.get_color() for line in legend.legend_handles}) == len(names)
    for row in results["summary"]:
        place = [[row["delta_t"], row["bd_rate"]["y"]]]
        assert place in [line.get_xydata().tolist() for line in drawn["tradeoff"].axes[0].lines]
    assert [line.get_ydata()[0] for line in drawn["curves"].axes[1].lines] == pytest.approx(range(0, -11, -1))


def test_without_times_nothing_is_drawn_against_time(source, tmp_path):
    source.write_text(source.read_text().replace("cpu_seconds", "remark"))
    (tmp_path / "report.html").write_text('<a href="tradeoff.pdf">')  # of earlier results
    for name in ("tradeoff.pdf", "audit.pdf"):
        (tmp_path / name).touch()
    minivvc.report(source, tmp_path)
    assert {file.stem for file in tmp_path.glob("*.pdf")} == {"ranking", "curves", "audit"}


@pytest.mark.usefixtures("no_plots")
def test_the_papers_average_is_that_of_the_classes(source, tmp_path):
    minivvc.report(source, tmp_path / "out")
    text = (tmp_path / "out" / "summary.tex").read_text().replace("$-$", "-")
    rows = [re.sub(r"[{}]| \$.*?(?= &)| \\\\.*", "", line).split(" & ") for line in text.splitlines() if " & " in line]
    assert [(row[1], row[2], row[-1]) for row in rows[:5]] == [
        ("class", "luma", "eta"),
        ("B", "-4.00", "1.25"),
        ("C", "-1.00", "5.00"),
        ("Mean of classes", "-2.50", "2.00"),
        ("Mean of clips", "-2.00", "2.50"),
    ]


def test_names_stay_text_in_latex():
    assert list(map(latex.escape, AWKWARD)) == [
        r"a\_b.py:f,x=5\% \& \#1 \{\$\}",
        r"\textbackslash{}input\{absent\}\textasciitilde{}\textasciicircum{}",
        r"[1]\textless{}\textgreater{}\textbar{}\texttt{\char34}\texttt{\char18}-{}-",
        r"*\'{e}\textbackslash{}n\textbackslash{}u9ce5",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("name", ["summary", "awkward", "paper"])
@pytest.mark.usefixtures("no_plots")
def test_the_summary_compiles_alone_and_in_a_paper(source, tmp_path, name):
    minivvc.report(source, tmp_path)
    awkward = Table(AWKWARD[0], ["name", "%"], [[text, "-1.00 ±0.20*"] for text in AWKWARD * 20 + TEN])
    (tmp_path / "awkward.tex").write_bytes(latex.document([awkward]))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{summary}\typeout{AFTER}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "too large" not in done.stdout
    assert ("AFTER" in done.stdout) == (name == "paper")
