"""Run from the repository's root, after any change to the encoder's decisions. The screenshot needs Chromium."""

from pathlib import Path
from tempfile import TemporaryDirectory

from docs.figures import diagrams, plots
from docs.figures.examples import Examples
from docs.figures.facts import facts_of
from docs.figures.pages import DOCS, PAGES, Terminal, rewritten
from docs.figures.screenshot import screenshot

with TemporaryDirectory() as folder:
    examples = Examples(terminal := Terminal(Path(folder)))
    facts = facts_of(examples)
    for page in PAGES:
        page.write_text(rewritten(page.read_text("utf-8"), facts, terminal), "utf-8")
    for name, figure in (diagrams.figures() | plots.figures(examples)).items():
        figure.savefig(DOCS / "images" / f"{name}.png", dpi=100, metadata={"Software": None})
    screenshot(examples, DOCS / "inspector.png")
print(f"rewrote {', '.join(page.name for page in PAGES)}, images/ and inspector.png")
