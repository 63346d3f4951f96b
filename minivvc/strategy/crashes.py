"""Say which strategy was running when the process crashed.

A process whose stack has been overwritten cannot be relied on to say anything. So a tiny second one waits for
`faulthandler` to write to it, and then prints the last words that were left for it in a file.
"""

import atexit
import faulthandler
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from typing import IO

from minivvc.common.errors import printable

_WITNESS = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
if report := sys.stdin.buffer.read():
    os.lseek(1, 0, os.SEEK_SET)
    words = os.read(1, 1 << 16).partition(b"\\0")[0]
    os.write(2, report.partition(b"\\nExtension modules")[0].rstrip() + b"\\n" + words)
"""


def advice(strategy: str) -> str:
    return (
        f"strategy {strategy} was running. The usual cause is a wrong index or type in compiled code: "
        "`minivvc audit` with the same clip and strategy checks those, and names the line (with NUMBA_BOUNDSCHECK=1, "
        "on every block)"
    )


def suspect(strategy: str) -> None:
    """Name this strategy if the process crashes from now on."""
    if last_words := _start_witness():
        with suppress(OSError):
            last_words.seek(0)
            last_words.write(f"error: minivvc crashed; {printable(advice(strategy))}\n\0".encode())


@cache
def _start_witness() -> IO[bytes] | None:
    """The file for the last words. There is none in a program that reports its own crashes, such as a worker."""
    if faulthandler.is_enabled():
        return None
    try:
        last_words = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        command = [sys.executable, "-I", "-S", "-c", _WITNESS]
        witness = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=last_words, start_new_session=True)
    except OSError:
        return None
    assert witness.stdin
    faulthandler.enable(witness.stdin, all_threads=False)

    @atexit.register
    def dismiss() -> None:
        faulthandler.disable()
        witness.kill()
        witness.communicate()
        last_words.close()

    return last_words
