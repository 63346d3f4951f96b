"""Run the chapters, and store their outputs in them, so that they can be read without running them.

python course/refresh.py [CHAPTER.ipynb]...
"""

import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

COURSE = Path(__file__).resolve().parent
CHAPTERS = sorted(COURSE.glob("*.ipynb"))


def run(chapter: Path) -> Any:
    notebook = nbformat.read(chapter, 4)
    NotebookClient(notebook, resources={"metadata": {"path": COURSE}}, record_timing=False).execute()
    return notebook


if __name__ == "__main__":
    for chapter in map(Path, sys.argv[1:]) if sys.argv[1:] else CHAPTERS:
        nbformat.write(run(chapter), chapter)
