"""Start a lab in a folder of its own, and have it marked. labs/README.md has the tasks.

\b
Example:
  python -m labs start filter
  python -m labs check filter
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click

LABS = Path(__file__).resolve().parent
ROOT = LABS.parent
NAMES = ("transform", "cabac", "filter", "pruning", "bug", "split", "bcw", "strategy", "amvr")
MARK = ".lab"  # a file that says which lab a folder holds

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
    """Make a folder with what the lab starts from."""
    check_command = f"python -m labs check {name}"
    if folder:
        check_command += f" --folder {shlex.quote(str(folder))}"
    folder = folder or Path("work", name)
    if folder.exists():
        raise click.ClickException(f"{folder} is there already; to start again, move it or delete it")
    folder.mkdir(parents=True)
    if name in ("bug", "split"):
        from course.parts import copy_textbook  # `check` must not import minivvc before it has set the path

        copy_textbook(folder / "codec")
    if name == "amvr":
        _copy_encoder(folder)
    if name == "bug" and not solved:
        file = folder / "codec" / "reconstruction.py"
        file.write_text(re.sub(r".*\.hmvp = .*\n", "", file.read_text("utf-8")), "utf-8")
    if (script := LABS / ("solutions" if solved else "starts") / f"{name}.py").exists():
        shutil.copy(script, folder)
    if solved and (patch := LABS / "solutions" / f"{name}.patch").exists():
        _apply(patch, folder)
    (folder / MARK).write_text(name)
    click.echo(f"{folder} is ready, and `{check_command}` marks it")


@main.command()
@_name
@_folder
def check(name: str, folder: Path | None) -> None:
    """Say whether the lab is done, and if not, which case fails."""
    places = [folder] if folder else [Path("work", name), Path.cwd(), *Path.cwd().parents]
    found = next((place for place in places if (place / MARK).is_file() and (place / MARK).read_text() == name), None)
    if not found:
        raise click.ClickException(f"there is no lab in {places[0]}; run `python -m labs start {name}` first")

    # The marker needs the real encoder, and not a copy in the folder that it was started from.
    sys.path[:] = [str(ROOT), *(entry for entry in sys.path if Path(entry).resolve() != Path.cwd())]
    from labs.checks import CHECKS
    from labs.checks.student import NotYetError
    from minivvc import MinivvcError

    try:
        CHECKS[name](found)
    except NotYetError as error:
        sys.exit(f"not yet: {error}")
    except MinivvcError as error:
        sys.exit(f"error: {error}")
    click.echo("passed")


def _copy_encoder(folder: Path) -> None:
    for part in ("minivvc", "samples"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("hd", "long"))
    shutil.copy(ROOT / "docs" / "glossary.md", folder / "minivvc" / "viewer" / "assets")


def _apply(patch: Path, folder: Path) -> None:
    # Without the ceiling, git would take the patch's paths from the top of the repository around the folder.
    environment = os.environ | {"GIT_CEILING_DIRECTORIES": str(folder.resolve().parent)}
    if subprocess.run(["git", "apply", patch], cwd=folder, env=environment).returncode:
        shutil.rmtree(folder)
        raise click.ClickException(f"{patch.name} does not fit minivvc/, which may have changes of yours")


main(prog_name="python -m labs")
