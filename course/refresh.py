"""Run the chapters, and store their outputs in them, so that they can be read without running them.

python course/refresh.py [CHAPTER.ipynb]...
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

COURSE = Path(__file__).resolve().parent
CHAPTERS = sorted(COURSE.glob("*.ipynb"))


def run(chapter: Path) -> Any:
    """Run a chapter in an empty folder, so that no student's parts take part."""
    notebook = nbformat.read(chapter, 4)
    paths = os.pathsep.join(filter(None, [str(COURSE), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, resources={"metadata": {"path": folder}}, record_timing=False)
        client.execute(env=os.environ | {"PYTHONPATH": paths})
    return notebook


if __name__ == "__main__":
    for chapter in map(Path, sys.argv[1:]) if sys.argv[1:] else CHAPTERS:
        nbformat.write(run(chapter), chapter)
