"""The manual's code runs, and what it names exists."""

import json
import pkgutil
import re

import pytest
from helpers import ROOT, SAMPLES, cli, shell

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_tutorial_and_the_library_example_run(tmp_path):
    (tmp_path / "samples").symlink_to(ROOT / "samples")
    for code in blocks(page("writing-a-strategy.md"), "python"):
        (tmp_path / code.split()[1]).write_text(code)
    (tmp_path / "example.py").write_text(blocks(page("reference.md"), "python")[0])
    for line in [*blocks(page("writing-a-strategy.md"), "sh"), "python example.py"]:
        shell(line, tmp_path)
    points = json.loads((tmp_path / "results" / "results.json").read_text())["points"]
    assert {point["strategy"] for point in points if point["mmvd"]["evaluations"]} == {"calm.py:calm", "rough.py:rough"}


def test_the_map_has_every_file_and_no_other():
    listed = set()
    for section in page("map.md").split("\n## ")[1:]:
        folder = ROOT / re.match(r"[\w/]+", section)[0]
        listed |= {folder / name for name in re.findall(r"`([\w/]+\.py)`", section)}
    sources = [*(ROOT / "minivvc").rglob("*.py"), *(ROOT / "plugins" / "minivvc_strategies").glob("*.py")]
    assert listed == {path for path in sources if not path.name.startswith("__")}


def test_the_tour_names_real_functions():
    names = re.findall(r"`((?:standard|bitstream|encoder|strategy)\.[\w.]+)`", page("tour.md"))
    assert len(names) > 15
    for name in names:
        assert pkgutil.resolve_name(f"minivvc.{name}") is not None


def test_the_tours_block_is_real(tmp_path):
    tour = page("tour.md")
    cli("encode", SAMPLES["plant"], "-o", tmp_path / "out.266", "--frames", 9, "--trace", tmp_path / "trace.txt")
    (excerpt,) = blocks(tour, "text")
    assert excerpt in (tmp_path / "trace.txt").read_text()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text())
    assert [target for target in targets if not (path.parent / target).exists()] == []
