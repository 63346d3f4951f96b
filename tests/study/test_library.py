"""`minivvc.bench` from a script, and its summary for a paper."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

import minivvc
from minivvc.common.layout import Table
from minivvc.strategy import mmvd_strategy
from minivvc.study.report import latex, plots

pytestmark = pytest.mark.usefixtures("quick_workers")
SCRIPT = """
import sys, minivvc
from minivvc.strategy import mmvd_strategy
from minivvc.study.report import folder as report
report.write_report = lambda *_: None

@mmvd_strategy(compiled=True)
def mine(block):
    block.evaluate(block.bases[0], 3, 0)

print("started")
print(minivvc.audit(sys.argv[1], mine, frames=2)["strategies"][0]["evaluations"] > 0)
for strategy in (mine, "fast123"):
    _, point = minivvc.bench(sys.argv[1], "out", strategy, qp=30, frames=2)["points"]
    print(point["strategy"], point["mmvd"]["interpreted"], point["mmvd"]["evaluations"] > 0)
"""
AWKWARD = ["a_b.py:f,x=5% & #1 {$}", r"\input{absent}~^", '[1]<>|"`--', "*é\n鳥"]


@pytest.mark.slow
def test_a_script_needs_no_guard_and_can_enter_its_own_functions(clip, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py", clip], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["started", "True", "mine False True", "fast123 False True"], done.stderr
    assert "started" not in done.stderr


@pytest.mark.usefixtures("no_plots")
def test_a_function_is_measured_afresh(clip, tmp_path, caplog):
    def mine(block):
        block.evaluate(block.bases[0], step, 0)

    for step in (1, 2):
        results = minivvc.bench(clip, tmp_path, mine, qp=30, control=mine, tools={"bdof": False})
        assert results == json.loads((tmp_path / "results.json").read_text())
        assert [point["strategy"] for point in results["points"]] == ["off", "mine", "mine (nudged)"]
        point = results["points"][1]
        assert point["mmvd"]["steps_tried"][step] == point["mmvd"]["evaluations"] > 0
    assert point["bytes"] == minivvc.encode(clip, qp=30, mmvd_strategy=mine, tools={"bdof": False}).stats["bytes"]
    travelled = minivvc.bench(clip, tmp_path, mine, qp=30, jobs=2, tools={"bdof": False})
    assert (travelled["reused"], travelled["points"][1]["bytes"]) == (0, point["bytes"])
    with pytest.raises(minivvc.UsageError, match="cannot be sent to a worker"), clip.open("ab") as file:
        minivvc.bench(clip, tmp_path, lambda block: file, jobs=2)


def test_options_need_not_be_keyword_only_to_be_swept_and_compiled(clip):
    @mmvd_strategy(compiled=True)
    def mine(block, first=0, *, count=1):
        for step in range(first, first + count):
            block.evaluate(block.bases[0], step, 0)

    result = minivvc.audit(
        clip, [minivvc.sweep(mine, first=2, count=np.arange(1, 3)), minivvc.sweep("full", steps=[1])]
    )
    one, two, named = result["strategies"]
    assert result["sweeps"] == [["mine,first=2,count=1", "mine,first=2,count=2"]]
    assert (one["evaluations"], two["evaluations"]) == (result["blocks"], 2 * result["blocks"])
    assert (one["interpreted"], named["strategy"]) == (False, "full,steps=1")


@pytest.mark.usefixtures("no_plots")
def test_a_sweep_is_a_curve_in_a_report_that_is_made_again(clip, tmp_path):
    minivvc.bench(clip, tmp_path, ["fast123,steps=1,2,8"], frames=3, metrics="psnr")
    results = minivvc.report(tmp_path)
    places = [[row["delta_t"], row["bd_rate"]["psnr"]] for row in results["summary"][1:]]
    assert len(places) == 3
    assert places in [line.get_xydata().tolist() for line in plots.figures(results, "fast")["tradeoff"].axes[0].lines]
    assert f"{results['summary'][1]['bd_rate']['u']:+.2f}".replace("-", "$-$") in (tmp_path / "summary.tex").read_text()


def test_names_stay_text_in_latex():
    assert list(map(latex.escape, AWKWARD)) == [
        r"a\_b.py:f,x=5\% \& \#1 \{\$\}",
        r"\textbackslash{}input\{absent\}\textasciitilde{}\textasciicircum{}",
        r"[1]\textless{}\textgreater{}\textbar{}\texttt{\char34}\texttt{\char18}-{}-",
        r"*\textbackslash{}xe9\textbackslash{}n\textbackslash{}u9ce5",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("name", ["summary", "awkward", "paper"])
@pytest.mark.usefixtures("no_plots")
def test_the_summary_compiles_alone_and_in_a_paper(tmp_path, name):
    minivvc.report(ROOT / "tests" / "data" / "results-format-1.json", tmp_path)
    awkward = Table(AWKWARD[0], ["name", "%"], [[text, "-1.00 ±0.20*"] for text in AWKWARD])
    (tmp_path / "awkward.tex").write_bytes(latex.document([awkward]))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{summary}\typeout{AFTER}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert ("AFTER" in done.stdout) == (name == "paper")
