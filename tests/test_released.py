"""Plugins and commands written against a release keep working, unedited."""

import json
import shutil

from helpers import ROOT, encode_exactly, moving, shell

import minivvc

RELEASED = ROOT / "tests" / "released" / "409ad98"


def test_the_released_tutorial(tmp_path):
    shutil.copytree(RELEASED / "tutorial", tmp_path, dirs_exist_ok=True)
    (tmp_path / "samples").mkdir()  # with a smaller copy of the clip, to save time
    minivvc.encode(ROOT / "samples" / "plant.mp4", tmp_path / "samples" / "plant.mp4", scale="128x96", frames=17, qp=12)
    for line in (tmp_path / "commands.sh").read_text().splitlines():
        shell(line, tmp_path)
    points = json.loads((tmp_path / "results" / "results.json").read_text())["points"]
    assert {point["strategy"] for point in points if point["mmvd"]["evaluations"]} == {"calm.py:calm", "rough.py:rough"}


def test_the_released_template(tmp_path):
    shutil.copytree(RELEASED / "template", tmp_path, dirs_exist_ok=True)
    assert "2 passed" in shell("python -m pytest tests", tmp_path)
    name = f"{tmp_path / 'minivvc_downhill.py'}:downhill,steps=3"
    assert encode_exactly(moving(), tmp_path, mmvd_strategy=name).stats["mmvd"]["evaluations"] > 0
