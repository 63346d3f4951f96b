"""The last manual's examples and the files of every release keep working, unedited."""

import json
import shutil
from functools import partial
from runpy import run_path

import numpy as np
import pytest
from helpers import ROOT, assert_same, cli, decode, planes, read, shell

import minivvc

RELEASED = ROOT / "tests" / "released"
MANUAL = RELEASED / "115968f" / "manual"
each_folder_of_files = pytest.mark.parametrize("files", sorted(RELEASED.glob("*/files")), ids=lambda at: at.parent.name)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_released_tutorial(tutorial_folder):
    shutil.copytree(MANUAL, tutorial_folder, dirs_exist_ok=True)
    for line in (MANUAL / "commands.sh").read_text().splitlines():
        shell(line.replace("test_mine.py", "test_mine.py test_downhill.py"), tutorial_folder)
    points = json.loads((tutorial_folder / "results" / "results.json").read_text())["points"]
    assert {point["strategy"] for point in points if point["mmvd"]["evaluations"]} == {"calm.py:calm", "rough.py:rough"}


@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_released_examples_of_the_library(tutorial_folder, monkeypatch):
    monkeypatch.chdir(tutorial_folder)
    assert run_path(MANUAL / "library.py")["result"].stats["frames"] == len(read("plant.mp4")[1]) == 9
    assert run_path(MANUAL / "inspecting.py")["picture"].number == 1
    assert run_path(MANUAL / "plain_codec.py")["decoded"].shape == (8, 8)

    for name in ("audit", "bench"):  # The example takes all the samples, which is minutes of work.
        shortened = partial(getattr(minivvc, name), "samples/plant.mp4", frames=2, scale="32x32")
        monkeypatch.setattr(minivvc, name, lambda _, *rest, call=shortened, **options: call(*rest, **options))
    found = run_path(MANUAL / "benchmarking.py")
    assert len(found["figures"]["strategies"]) == 6
    assert {row["strategy"] for row in found["results"]["summary"]} == {"off", "big_only", "fast123"}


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
