"""Each lab's check fails at its start, for the reason that the lab is about, and passes with its solution."""

import subprocess
import sys

import pytest
from helpers import ROOT, write_small_samples

COMPLAINTS = {
    "filter": "samples differ",
    "pruning": "samples differ",
    "bug": "samples differ",
    "bcw": "you measure +0.00 %",
    "strategy": "the aim is",
    "amvr": "too few of: amvr_flag = 0",
}


def labs(*arguments, status=0):
    done = subprocess.run([sys.executable, "-m", "labs", *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return (done.stdout + done.stderr * bool(status)).splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize("name", COMPLAINTS)
def test_a_lab_fails_and_then_passes(name, tmp_path):
    for folder, options in ((tmp_path / "begun", []), (tmp_path / "done", ["--solved"])):
        labs("start", name, "--folder", folder, *options)
        if name != "amvr" and (name != "strategy" or not options):  # Those solutions need the real samples.
            write_small_samples(folder, (160, 120))
    assert COMPLAINTS[name] in labs("check", name, "--folder", tmp_path / "begun", status=1)
    assert labs("check", name, "--folder", tmp_path / "done") == "passed"


def test_every_lab_is_tested_and_has_its_task():
    assert {path.stem for path in (ROOT / "labs" / "solutions").glob("*.p*")} == set(COMPLAINTS)
    assert all(f"\n## {name}\n" in (ROOT / "labs" / "README.md").read_text() for name in COMPLAINTS)


def test_a_start_inside_a_repository_is_patched_and_never_replaces_work(tmp_path):
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    folder = tmp_path / "work" / "pruning"
    mine = folder / "minivvc" / "standard" / "merge.py"
    assert "first" in labs("check", "pruning", "--folder", folder, status=1)
    labs("start", "pruning", "--folder", folder)
    assert "Your task" in mine.read_text()
    mine.write_text("an hour's work")
    assert "there already" in labs("start", "pruning", "--folder", folder, status=1)
    assert mine.read_text() == "an hour's work"
