"""Each lab's check fails at its start, passes with its solution, and is fooled by no likely slip or cheat."""

import re
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT, cli

sys.path.insert(0, str(ROOT))
from labs.checks import CHECKS
from labs.checks.student import NotYetError

COMPLAINTS = {
    "transform": "for a 4x4 block at QP .* values are wrong",
    "cabac": r"for 1 bins that start with \[1\]",
    "filter": r"the vector \(8, 0\), .* values are wrong",
    "pruning": "for near=.* you return",
    "bug": "for .* FFmpeg decodes picture 1 differently",
    "split": "should save 1 % against blocks that are all 16x16",
    "bcw": "you measure 0.0, and the marker measures -",
    "strategy": "the aim is",
    "amvr": "AMVR should save",
}
# A lab, a part of its solution, what takes its place, and what the check must then say.
WRONG = [
    ("transform", "-32768, 32767", "None, None", "clip"),
    ("transform", "    size_bits =", "    import minivvc.standard\n    size_bits =", "must do without minivvc"),
    ("cabac", "offset >= width", "offset > width", "for .* bins that start with"),
    ("cabac", "width *= 2", "width *= 1", "reads on after the end of its input"),
    ("filter", "range(height + 7)", "range(height)", r"the vector \(0, 0\)"),
    ("filter", "np.zeros((height + 7, width)", "np.zeros((height, width)", "error in line .* of filter.py: IndexError"),
    ("filter", "    left, top,", "    raise SystemExit(0)\n    left, top,", "without an answer"),
    ("pruning", '"A0": ["A1"]', '"A0": ["A1", "B1"]', "you return"),
    ("pruning", "other[0] == motion[0]", "other == motion", "you return"),
    ("pruning", "age < 2", "age < 3", "you return"),
]  # fmt: skip
SLOW_WRONG = [
    ("bcw", "    anchor, test = ", "    return -0.5\n    anchor, test = ", "you measure -0.5"),
    ("strategy", "    for base in", "    from minivvc_strategies import ranger\n    for base in", "must do without"),
]  # fmt: skip


def labs(*arguments, status=0, cwd=ROOT, whole=False):
    done = subprocess.run([sys.executable, "-m", "labs", *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    printed = done.stderr if status else done.stdout
    return printed if whole else printed.splitlines()[-1]


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    "name",
    [
        name if name not in ("bug", "split", "bcw", "strategy", "amvr") else pytest.param(name, marks=pytest.mark.slow)
        for name in CHECKS
    ],
)
def test_a_lab_fails_and_then_passes(name, tmp_path):
    labs("start", name, "--folder", tmp_path / "begun")
    with pytest.raises(NotYetError, match=COMPLAINTS[name]):
        CHECKS[name](tmp_path / "begun")
    labs("start", name, "--folder", tmp_path / "done", "--solved")
    CHECKS[name](tmp_path / "done")


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"), WRONG + [pytest.param(*each, marks=pytest.mark.slow) for each in SLOW_WRONG]
)
def test_a_wrong_answer_fails(name, old, new, complaint, tmp_path):
    (file := tmp_path / f"{name}.py").write_text((ROOT / "labs" / "solutions" / file.name).read_text())
    replace(file, old, new)
    with pytest.raises(NotYetError, match=complaint):
        CHECKS[name](tmp_path)


@pytest.mark.slow
def test_the_bug_must_be_mended_and_not_avoided(tmp_path):
    labs("start", "bug", "--folder", folder := tmp_path / "bug")
    replace(folder / "codec" / "block.py", "if picture.is_intra:", "if True:")
    with pytest.raises(NotYetError, match="exact but has changed"):
        CHECKS["bug"](folder)


@pytest.mark.slow
def test_a_trial_of_a_split_must_be_undone(tmp_path):
    labs("start", "split", "--solved", "--folder", folder := tmp_path / "split")
    replace(folder / "codec" / "encoder.py", "picture.hmvp = history", "pass")
    with pytest.raises(NotYetError, match="FFmpeg"):
        CHECKS["split"](folder)


def test_the_manual_has_a_task_for_each_lab_that_the_command_offers():
    offered = re.search(r"\{(.*)\}", labs("start", status=2, whole=True))[1].split("|")
    assert re.findall(r"^## (\w+)$", (ROOT / "labs" / "README.md").read_text(), re.MULTILINE) == offered


def test_a_check_works_inside_the_lab_and_a_start_never_replaces_work(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    assert "first" in labs("check", "cabac", status=1, cwd=tmp_path)
    labs("start", "cabac", "--solved", cwd=tmp_path)
    assert labs("check", "cabac", cwd=tmp_path / "work" / "cabac") == "passed"
    (mine := tmp_path / "work" / "cabac" / "cabac.py").write_text("an hour's work")
    assert "there already" in labs("start", "cabac", status=1, cwd=tmp_path)
    assert mine.read_text() == "an hour's work"


def test_a_start_in_another_folder_names_a_check_that_works(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    command = labs("start", "cabac", "--solved", "--folder", "my work", cwd=tmp_path).split("`")[1]
    assert labs(*shlex.split(command.removeprefix("python -m labs")), cwd=tmp_path) == "passed"


def test_the_installed_command_says_that_it_is_not_the_copy(tmp_path, monkeypatch):
    (tmp_path / "minivvc").mkdir()
    (tmp_path / "minivvc" / "api.py").touch()
    monkeypatch.chdir(tmp_path)
    assert "use `python -m minivvc`" in cli("tools").stderr
