"""Plugins, commands and files from a release keep working, unedited."""

import io
import json
import shutil
import sys
from contextlib import chdir, redirect_stdout
from runpy import run_path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from helpers import ROOT, assert_same, cli, decode, encode_exactly, moving, planes, read, shell

import minivvc

RELEASED = ROOT / "tests" / "released"
each_release = pytest.mark.parametrize("release", ["409ad98", "c3c1d03", "e20f694"])
each_folder_of_files = pytest.mark.parametrize("files", sorted(RELEASED.glob("*/files")), ids=lambda at: at.parent.name)


def keys_of(value, path=""):
    """The path to each key of a JSON value, with a list's items taken as one."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if not isinstance(value, dict):
        return set()
    return {key for name, item in value.items() for key in (f"{path}/{name}", *keys_of(item, f"{path}/{name}"))}


@each_release
@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_released_tutorial(release, tutorial_folder):
    shutil.copytree(RELEASED / release / "tutorial", tutorial_folder, dirs_exist_ok=True)
    for line in (tutorial_folder / "commands.sh").read_text().splitlines():
        shell(line, tutorial_folder)
    points = json.loads((tutorial_folder / "results" / "results.json").read_text())["points"]
    assert {point["strategy"] for point in points if point["mmvd"]["evaluations"]} == {"calm.py:calm", "rough.py:rough"}


@each_release
def test_the_released_template(release, tmp_path, monkeypatch):
    template = RELEASED / release / "template"
    monkeypatch.setitem(sys.modules, "minivvc_downhill", SimpleNamespace(**run_path(template / "minivvc_downhill.py")))
    tests = [
        test for name, test in run_path(template / "tests" / "test_downhill.py").items() if name.startswith("test")
    ]
    assert [test() for test in tests] == [None, None]
    name = f"{template / 'minivvc_downhill.py'}:downhill,steps=3"
    assert encode_exactly(moving(), tmp_path, mmvd_strategy=name).stats["mmvd"]["evaluations"] > 0


def run_program(release, folder):
    """Runs a release's program, checks that it gets every key that it got then, and returns what it found."""
    files = RELEASED / release / "files"
    shutil.copy(files / "plant.mp4", folder)
    with chdir(folder), patch("sys.argv", ["program.py", "plant.mp4"]), redirect_stdout(io.StringIO()) as printed:
        run_path(RELEASED / release / "program.py", run_name="__main__")
    found = json.loads(printed.getvalue())
    for name, file in (("stats", "stats.json"), ("audit", "audit.json")):
        assert keys_of(json.loads((files / file).read_text())) <= keys_of(found[name])
    stored = json.loads((files / "results" / "results.json").read_text())
    assert stored.keys() <= found["bench"].keys()
    for part in ("points", "summary"):
        assert stored[part][1].keys() <= found["bench"][part][1].keys()
    return found


@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_program_of_c3c1d03(tmp_path):
    found = run_program("c3c1d03", tmp_path)
    assert found["curious"] == [[0, 1, 0], [0, 1]]
    assert found["newton"][0] == found["scout"][0] == [0, 1, 0]


@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_program_of_e20f694(tmp_path):
    found = run_program("e20f694", tmp_path)
    assert found["careful"] == found["fast23"] == found["ranger"] == [[0, 1, 0], True]
    assert (found["progress"], found["closed"], found["report"], found["error"]) == ([9, 9], False, True, True)


@each_folder_of_files
@pytest.mark.parametrize("name", ["plant.266", "plant.mp4", "plant.mkv"])
def test_a_released_stream_opens_whole(files, name):
    _, frames = read(files / name)
    assert len(frames) == 9
    assert_same(frames, [planes(frame) for frame in decode((files / "plant.266").read_bytes())])


@each_folder_of_files
@pytest.mark.usefixtures("no_plots")
def test_a_released_bench_gives_the_same_report(files, tmp_path):
    shutil.copytree(files / "results", tmp_path, dirs_exist_ok=True)
    stored = json.loads((tmp_path / "results.json").read_text())["summary"][1]
    text = cli("report", tmp_path).stdout
    assert f"{stored['bd_rate']['y']:+.2f}" in text
    assert f"{stored['delta_t']:+.1f}" in text


@each_folder_of_files
def test_the_data_set_keeps_its_released_columns(files, clip, tmp_path):
    minivvc.audit(clip, "off", dataset=tmp_path / "blocks.npz")
    old, new = np.load(files / "blocks.npz"), np.load(tmp_path / "blocks.npz")
    for name in set(old) - {"clips"}:
        assert (new[name].dtype, new[name].shape[1:]) == (old[name].dtype, old[name].shape[1:]), name
