"""The manual's code runs, and what it names exists."""

import json
import pkgutil
import re
import runpy

import pytest
from helpers import ROOT, shell

from minivvc import MinivvcError

PAGES = [
    ROOT / "README.md",
    ROOT / "labs" / "README.md",
    ROOT / "course" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def page(name):
    return (ROOT / "docs" / name).read_text()


def write(path, text):
    path.write_text(text)
    return path


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def wording_of(text):
    return " ".join(re.findall("[A-Za-z]+", text))


@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_tutorial_and_the_library_example_run(tutorial_folder, monkeypatch):
    for code in blocks(page("writing-a-strategy.md"), "python"):
        (tutorial_folder / code.split()[1]).write_text(code)
    for command, shown in zip(*(blocks(page("writing-a-strategy.md"), kind) for kind in ("sh", "text")), strict=True):
        printed = wording_of(shell(command.strip(), tutorial_folder))
        assert [line for line in shown.splitlines() if wording_of(line) not in printed] == []
    monkeypatch.chdir(tutorial_folder)
    runpy.run_path(write(tutorial_folder / "example.py", "\n".join(blocks(page("reference.md"), "python"))))
    points = json.loads((tutorial_folder / "results" / "results.json").read_text())["points"]
    assert {point["strategy"] for point in points if point["mmvd"]["evaluations"]} == {"calm.py:calm", "rough.py:rough"}


@pytest.mark.slow
@pytest.mark.usefixtures("quick_workers", "no_plots")
def test_the_front_page_gets_a_verdict(tutorial_folder):
    text = (ROOT / "README.md").read_text()
    (code,), (line,) = blocks(text, "python"), blocks(text, "sh")
    write(tutorial_folder / "nearest.py", code)
    printed = shell(line.replace("--repeats 2", "--frames 3"), tutorial_folder)
    assert re.search(r"^nearest( \(\w+\))? +[-+]\d", printed, re.MULTILINE) and "bits in luma" in printed


@pytest.mark.slow
def test_the_kernel_runs_and_its_mistakes_are_reported_as_the_page_says(tmp_path):
    text = page("writing-a-kernel.md")
    mistakes = re.findall(r"^\| `(.+?)` to `(.+?)` \| `(.+?)` \|", text, re.MULTILINE)
    assert len(mistakes) > 3
    (example,) = blocks(text, "python")
    runpy.run_path(str(write(tmp_path / "right.py", example)))
    for n, (right, wrong, said) in enumerate(mistakes):
        with pytest.raises(MinivvcError, match=rf"^cannot compile wrong{n}.py, line \d+ .*{re.escape(said)}.*$"):
            runpy.run_path(str(write(tmp_path / f"wrong{n}.py", example.replace(right, wrong))))


def test_the_map_has_every_package_and_no_other():
    listed = re.findall(r"^\| `(\w+)` \|", page("map.md"), re.MULTILINE)
    assert sorted(listed) == sorted(path.parent.name for path in (ROOT / "minivvc").glob("*/__init__.py"))


def test_every_use_of_numbas_internals_is_listed():
    jit = ROOT / "minivvc" / "jit"
    users = {path for path in jit.rglob("*.py") if re.search(r"\bnumba\.(core|np)\b", path.read_text())}
    listed = {jit / name for name in re.findall(r"`([\w/]+\.py)`", (jit / "__init__.py").read_text())}
    assert listed == users


@pytest.mark.parametrize("name", ["map.md", "tour.md", "glossary.md", "adding-a-tool.md", "writing-a-kernel.md"])
def test_a_page_names_real_code(name):
    names = re.findall(
        r"`((?:standard|bitstream|dsp|encoder|strategy|study|jit|run|video|common)\.[\w.]+)`", page(name)
    )
    assert len(names) > 5
    for each in names:
        assert pkgutil.resolve_name(f"minivvc.{each}") is not None
    assert [path for path in re.findall(r"`(\w+/[\w/]+\.py)`", page(name)) if not (ROOT / path).exists()] == []


def test_the_numbers_and_printed_output_are_up_to_date(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from docs.figures import examples, facts, pages

    found = examples.Examples(terminal := pages.Terminal(tmp_path))
    assert found.page.stat().st_size < 10e6
    known = facts.facts_of(found)
    for path in pages.PAGES:
        text = path.read_text()
        fresh = pages.rewritten(text, known, terminal)
        assert pages.without_measurements(text) == pages.without_measurements(fresh), "run `python -m docs.figures`"
        assert not re.search(r"^<!--[\w.]+-->.", text, re.MULTILINE), "Markdown would take this line for HTML"
    assert (
        pages.rewritten("is <!--mmvd.qp-->99<!--/-->", known, terminal)
        == f"is <!--mmvd.qp-->{found.mmvd.unit['qp']}<!--/-->"
    )


def headings_of(path):
    """Return the anchors that GitHub gives a page's headings."""
    titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", path.read_text()):
        if name != "../plant.html":  # which the reader makes
            target = path.parent / name if name else path
            assert target.exists()
            assert not anchor or anchor in headings_of(target), f"{name}#{anchor}"


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_scripts_that_a_page_runs_exist(path):
    scripts = re.findall(r"python (\w+/\w+\.py)", path.read_text())
    assert [script for script in scripts if not (ROOT / script).exists()] == []
