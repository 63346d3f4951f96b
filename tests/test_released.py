"""Plugins, commands and files from a release keep working, unedited."""

import json
import shutil

import numpy as np
import pytest
from helpers import ROOT, assert_same, cli, decode, encode_exactly, moving, planes, read, shell, write_small_samples

import minivvc

RELEASED = ROOT / "tests" / "released"
FILES = RELEASED / "c3c1d03" / "files"
each_release = pytest.mark.parametrize("release", ["409ad98", "c3c1d03"])


def keys_of(value, path=""):
    """The path to each key of a JSON value, with a list's items taken as one."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if not isinstance(value, dict):
        return set()
    return {key for name, item in value.items() for key in (f"{path}/{name}", *keys_of(item, f"{path}/{name}"))}


@each_release
@pytest.mark.slow
def test_the_released_tutorial(release, tmp_path):
    shutil.copytree(RELEASED / release / "tutorial", tmp_path, dirs_exist_ok=True)
    write_small_samples(tmp_path)
    for line in (tmp_path / "commands.sh").read_text().splitlines():
        shell(line, tmp_path)
    points = json.loads((tmp_path / "results" / "results.json").read_text())["points"]
    assert {point["strategy"] for point in points if point["mmvd"]["evaluations"]} == {"calm.py:calm", "rough.py:rough"}


@each_release
def test_the_released_template(release, tmp_path):
    shutil.copytree(RELEASED / release / "template", tmp_path, dirs_exist_ok=True)
    assert "2 passed" in shell("python -m pytest tests", tmp_path)
    name = f"{tmp_path / 'minivvc_downhill.py'}:downhill,steps=3"
    assert encode_exactly(moving(), tmp_path, mmvd_strategy=name).stats["mmvd"]["evaluations"] > 0


@pytest.mark.slow
def test_the_released_program_gets_every_key_that_it_got(tmp_path):
    shutil.copy(RELEASED / "c3c1d03" / "program.py", tmp_path)
    shutil.copy(FILES / "plant.mp4", tmp_path)
    found = json.loads(shell("python program.py plant.mp4", tmp_path))
    assert found["curious"] == [[0, 1, 0], [0, 1]]
    assert found["newton"][0] == found["scout"][0] == [0, 1, 0]
    for name, file in (("stats", "stats.json"), ("audit", "audit.json")):
        assert keys_of(json.loads((FILES / file).read_text())) <= keys_of(found[name])
    stored = json.loads((FILES / "results" / "results.json").read_text())
    assert stored.keys() <= found["bench"].keys()
    for part in ("points", "summary"):
        assert stored[part][1].keys() <= found["bench"][part][1].keys()


@pytest.mark.parametrize("name", ["plant.266", "plant.mp4", "plant.mkv"])
def test_a_released_stream_opens_whole(name):
    _, frames = read(FILES / name)
    assert len(frames) == 9
    assert_same(frames, [planes(frame) for frame in decode((FILES / "plant.266").read_bytes())])


def test_a_released_bench_gives_the_same_report(tmp_path):
    shutil.copytree(FILES / "results", tmp_path, dirs_exist_ok=True)
    stored = json.loads((tmp_path / "results.json").read_text())["summary"][1]
    text = cli("report", tmp_path).stdout
    assert f"{stored['bd_rate']['y']:+.2f}" in text
    assert f"{stored['delta_t']:+.1f}" in text


def test_the_data_set_keeps_its_released_columns(clip, tmp_path):
    minivvc.audit(clip, "off", dataset=tmp_path / "blocks.npz")
    old, new = np.load(FILES / "blocks.npz"), np.load(tmp_path / "blocks.npz")
    for name in set(old) - {"clips"}:
        assert (new[name].dtype, new[name].shape[1:]) == (old[name].dtype, old[name].shape[1:]), name
