"""The example notebook, and then a researcher's mistakes, in a real Jupyter kernel."""

import re

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient

AFTERWARDS = {
    "report": 'minivvc.report("results")',
    "names": "print(*dir(minivvc))",
    "failing": """
def failing(block):
    1 / 0

failing.__name__ = "<b>mine</b>"
minivvc.bench(None, "failed", failing, qp=40, frames=2, scale=0.2)""",
    "raising": "minivvc.audit(None, failing, frames=2)",
    "uncompilable": """
@mmvd_strategy(compiled=True)
def wordy(block):
    open("log")

minivvc.audit(None, wordy, frames=2)""",
}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Of each cell: the example's by their numbers, and the others by name."""
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace('{"frames": 5, "scale": 0.4}', '{"frames": 3, "scale": 0.15}')
    names = [*range(len(notebook.cells)), *AFTERWARDS]
    for source in AFTERWARDS.values():
        notebook.cells.append(nbformat.v4.new_code_cell(source.strip(), metadata={"tags": ["raises-exception"]}))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path_factory.mktemp("notebook")}}).execute()
    return {name: cell.get("outputs") for name, cell in zip(names, notebook.cells, strict=True)}


@pytest.mark.slow
def test_a_notebook(outputs):
    for cell, words in ((3, "picky,steps=4"), (5, "score"), ("report", "score")):
        shown = outputs[cell][-1].data
        assert all(part in shown["text/html"] for part in (words, "<table>", "<img"))
        assert words in shown["text/plain"]
        assert len(shown["text/plain"].splitlines()) < 50
    assert "(Python)" not in outputs[5][-1].data["text/plain"]
    assert "48 of 48 encodes" in [output.get("data", {}).get("text/plain") for output in outputs[5]]
    assert {"encode", "audit", "bench", "report"} <= {*outputs["names"][0].text.split()}

    assert any("ZeroDivisionError" in output.get("text", "") for output in outputs["failing"])
    assert "&lt;b&gt;mine&lt;/b&gt; on box" in outputs["failing"][-1].data["text/html"]
    for cell, words in (("raising", "1 / 0"), ("uncompilable", 'a cell, line 3 (`open("log")`)')):
        text = "\n".join(outputs[cell][-1].traceback)
        assert words in text
        assert len(text.splitlines()) < 10
        assert not re.search(r"\d+\.py", text)
