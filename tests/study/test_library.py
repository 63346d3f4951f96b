"""`minivvc.bench` from a script, with functions and sweeps."""

import subprocess
import sys

import numpy as np
import pytest

import minivvc
from minivvc.strategy import mmvd_strategy
from minivvc.study.report import plots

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
for point in minivvc.bench(sys.argv[1], "out", [mine, "fast123"], qp=30, frames=2, metrics="psnr")["points"][1:]:
    print(point["strategy"], point["mmvd"]["interpreted"], point["mmvd"]["evaluations"] > 0)
"""


@pytest.mark.slow
def test_a_script_needs_no_guard_and_can_enter_its_own_functions(clip, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py", clip], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["started", "True", "mine False True", "fast123 False True"], done.stderr
    assert "started" not in done.stderr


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
    (_, figure), *_ = plots.figures(results, results["answers"][0])
    assert places in [line.get_xydata().tolist() for line in figure.axes[1].lines]
