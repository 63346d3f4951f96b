"""Ctrl-C is quiet wherever it strikes."""

import subprocess
import sys

import pytest
from helpers import needs_posix

SCRIPT = """
import signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)

class Swallowing:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def hear(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        {action}

def as_an_import_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError from None

sys.addaudithook(hear)
sys.argv = ["minivvc", "encode", "absent.y4m", "-o", "-"]
from minivvc.__main__ import run
run()
"""


@needs_posix
@pytest.mark.parametrize(
    ("module", "action"),
    [
        ("click", "signal.raise_signal(signal.SIGINT)"),
        ("av", "as_an_import_error()"),
        ("av", "Swallowing(); [time.sleep(0.01) for _ in range(3000)]"),
    ],
)
def test_an_interrupt_during_an_import(module, action):
    done = subprocess.run([sys.executable, "-c", SCRIPT.format(module=module, action=action)], capture_output=True)
    assert done.returncode == 130
    assert done.stderr in (b"", b"error: interrupted\n")
