"""The way in for the `minivvc` command, and for `python -m minivvc`."""

import os
import signal
import sys

from minivvc.common.errors import MinivvcError


def run() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))  # Until a command starts, there is nothing to clean up.
    try:
        from minivvc.cli import main
    except MinivvcError as error:  # there is no Numba
        sys.exit(f"error: {error}")
    main(prog_name="minivvc")


if __name__ == "__main__":
    run()
