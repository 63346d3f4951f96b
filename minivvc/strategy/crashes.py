"""Say which strategy was running when the process crashed.

The likeliest fault in compiled code is to overrun a `scratch`, which overwrites the stack. Such a process cannot say
anything itself. So a tiny second one waits for `faulthandler` to write to it, and then prints a message that was left
for it in a file. It is started only for a strategy that is not shipped, and ends with the call that needed it.
"""

import faulthandler
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from minivvc.common.errors import printable

_REPORTER = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
if report := sys.stdin.buffer.read():
    os.lseek(1, 0, os.SEEK_SET)
    words = os.read(1, 1 << 16).partition(b"\\0")[0]
    os.write(2, report.partition(b"\\nExtension modules")[0].rstrip() + b"\\n" + words)
"""

_cleanup: ExitStack | None = None  # while a crash would be reported
_message: IO[bytes] | None = None  # once the reporter runs


def advice(strategy: str) -> str:
    return (
        f"strategy {strategy} was running. The usual cause is a wrong index or type in compiled code: "
        "`minivvc audit` with the same clip and strategy checks those, and names the line (with NUMBA_BOUNDSCHECK=1, "
        "on every block)"
    )


@contextmanager
def watching() -> Iterator[None]:
    """Report a crash inside this block, unless the program reports its own, as a worker does."""
    global _cleanup, _message
    if _cleanup or faulthandler.is_enabled():
        yield
        return
    try:
        with ExitStack() as _cleanup:
            yield
    finally:
        _cleanup = _message = None


def suspect(strategy: str | None) -> None:
    """Name this strategy if the process crashes from now on. None stands for minivvc's own code."""
    global _message
    with suppress(OSError):
        if strategy and _cleanup and not _message:
            _message = _start_reporter(_cleanup)
        if _message:
            words = f"; {printable(advice(strategy))}" if strategy else ""
            _message.seek(0)
            _message.write(f"error: minivvc crashed{words}\n\0".encode())


def _start_reporter(cleanup: ExitStack) -> IO[bytes]:
    message = cleanup.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
    command = [sys.executable, "-I", "-S", "-c", _REPORTER]
    reporter = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=message, start_new_session=True)
    cleanup.enter_context(reporter)
    cleanup.callback(reporter.kill)
    assert reporter.stdin
    faulthandler.enable(reporter.stdin, all_threads=False)
    cleanup.callback(faulthandler.disable)
    return message
