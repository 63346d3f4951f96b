"""Run a student's code in a process of its own. The marker stays outside, and judges only what comes back.

Run as a script, this file is that process.
"""

import pickle
import pkgutil
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

PATIENCE = 300  # seconds
Arguments = tuple[Any, ...] | dict[str, Any]  # by position, or by name


class NotYetError(Exception):
    """The lab is not done. The message says which case failed."""


def call(folder: Path, function: str, cases: Mapping[str, Arguments], forbidden: Iterable[str] = ()) -> list[Any]:
    """Call a MODULE:FUNCTION of the lab's folder with the arguments of each named case, and return its answers.

    The `forbidden` packages hold the real answer, and cannot be imported there.
    """
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "exchange")).write_bytes(pickle.dumps((function, cases, [*forbidden])))
        try:
            subprocess.run([sys.executable, "-B", "-P", __file__, file], cwd=folder, timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            raise NotYetError(f"your code has not ended after {PATIENCE} seconds") from None
        answers = pickle.loads(file.read_bytes())
    if not isinstance(answers, list):
        raise NotYetError(answers if isinstance(answers, str) else "your code ended its process without an answer")
    return answers


def _answer(function: str, cases: Mapping[str, Arguments], forbidden: list[str]) -> list[Any] | str:
    sys.path.insert(0, str(Path.cwd()))
    sys.modules.update(dict.fromkeys(forbidden))  # type: ignore[arg-type]  # None makes an import fail
    answers = []
    case = "importing your code"
    try:
        found = pkgutil.resolve_name(function)
        for case, arguments in cases.items():  # noqa: B007 - an error names the case
            answers.append(found(**arguments) if isinstance(arguments, dict) else found(*arguments))
    except Exception as error:
        if "ModuleNotFoundError" in repr(error) + str(error) and any(name in str(error) for name in forbidden):
            return f"this lab must do without {' and '.join(forbidden)}"
        if isinstance(error, StopIteration):
            return f"for {case}, your code reads on after the end of its input; is there a loop that never ends?"
        own = [
            frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).parent == Path.cwd()
        ]
        place = f" in line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
        return f"for {case}, there is an error{place}: {type(error).__name__}: {error}"
    return answers


if __name__ == "__main__":
    exchange = Path(sys.argv[1])
    exchange.write_bytes(pickle.dumps(_answer(*pickle.loads(exchange.read_bytes()))))
