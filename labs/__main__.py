"""Start a lab in a folder of its own, and have FFmpeg mark it. labs/README.md has the tasks.

\b
Example:
  python -m labs start filter
  python -m labs check filter
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import click

LABS = Path(__file__).resolve().parent
ROOT = LABS.parent
NAMES = ("filter", "pruning", "bug", "bcw", "strategy", "amvr")

_name = click.argument("name", type=click.Choice(NAMES))
_folder = click.option("--folder", type=Path, help="In place of work/NAME.")


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@_name
@_folder
@click.option("--solved", is_flag=True, help="With the solution in place.")
def start(name: str, folder: Path | None, solved: bool) -> None:
    """Make a copy of the encoder that is ready for the lab."""
    folder = folder or Path("work", name)
    if folder.exists():
        raise click.ClickException(f"{folder} is there already; to start again, move it or delete it")
    for part in ("minivvc", "samples"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("hd", "long"))
    shutil.copy(ROOT / "docs" / "glossary.md", folder / "minivvc" / "viewer" / "assets")
    _lay(LABS / "starts", name, folder)
    if solved:
        _lay(LABS / "solutions", name, folder)
    click.echo(f"{folder} is ready; in there, `python -m minivvc` runs your copy")


@main.command()
@_name
@_folder
def check(name: str, folder: Path | None) -> None:
    """Say whether the lab is done, and if not, what is wrong."""
    folder = folder or Path("work", name)
    if not (folder / "minivvc").is_dir():
        raise click.ClickException(f"there is no lab in {folder}; run `python -m labs start {name}` first")
    environment = os.environ | {"PYTHONPATH": str(folder.resolve())}
    sys.exit(subprocess.run([sys.executable, LABS / "checks.py", name], cwd=folder, env=environment).returncode)


def _lay(source: Path, name: str, folder: Path) -> None:
    """A lab's files are a patch to the encoder, or a script beside it."""
    if (script := source / f"{name}.py").exists():
        shutil.copy(script, folder)
    if (patch := source / f"{name}.patch").exists():
        # Without the ceiling, git would take the patch's paths from the top of the repository around the folder.
        environment = os.environ | {"GIT_CEILING_DIRECTORIES": str(folder.resolve().parent)}
        if subprocess.run(["git", "apply", patch], cwd=folder, env=environment).returncode:
            shutil.rmtree(folder)
            raise click.ClickException(f"{patch.name} does not fit minivvc/, which may have changes of yours")


main(prog_name="python -m labs")
