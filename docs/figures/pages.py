"""Rewrite the parts of a page that come from the encoder. There are three kinds:

- `<!--name-->...<!--/-->` holds the fact of that name. Markdown needs it to follow a word, or to have lines of its own.
- A `console` block holds minivvc's commands, each after a `$`, and what they print.
- A `text` block that opens with `# FILE, lines with WORD` holds those lines of the file.
"""

import re
import shlex
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from minivvc.cli import main

DOCS = Path(__file__).parents[1]
PAGES = [DOCS.parent / "README.md", DOCS / "tour.md", DOCS / "adding-a-tool.md"]


class Terminal:
    """Runs commands as a reader would in the repository's root, but in an empty folder, and each only once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._printed: dict[str, str] = {}
        (folder / "samples").symlink_to(DOCS.parent / "samples")

    def run(self, command: str) -> str:
        if command not in self._printed:
            with chdir(self.folder):
                self._printed[command] = _output(shlex.split(command))
        return self._printed[command]


def _output(words: list[str]) -> str:
    result = CliRunner().invoke(main, words[1:], env={"COLUMNS": "80"}, catch_exceptions=False)
    if result.exit_code:
        raise SystemExit(f"{shlex.join(words)}: {result.stderr}")
    return result.stdout.rstrip() + "\n"


def rewritten(text: str, facts: dict[str, str], terminal: Terminal) -> str:
    def session(block: re.Match[str]) -> str:
        commands = re.findall(r"^\$ (.*)", block[0], re.MULTILINE)
        return "```console\n" + "".join(f"$ {command}\n{terminal.run(command)}" for command in commands) + "```"

    def excerpt(block: re.Match[str]) -> str:
        lines = [line.strip() for line in (DOCS.parent / block[2]).read_text("utf-8").splitlines() if block[3] in line]
        if not lines:
            raise SystemExit(f"{block[2]} has no line with {block[3]}")
        return "\n".join([block[1], *lines, "```"])

    text = re.sub(r"(<!--([\w.]+)-->).*?<!--/-->", lambda part: f"{part[1]}{facts[part[2]]}<!--/-->", text, flags=re.S)
    text = re.sub(r"(```text\n# (\S+), lines with ([^\n]+))\n.*?```", excerpt, text, flags=re.S)
    return re.sub(r"```console\n.*?```", session, text, flags=re.S)


def without_measurements(text: str) -> str:
    """Return a page without its times, which differ between machines."""
    return re.sub(r"[\d.]+ (s\b|frames a second)", r"_ \1", text)
