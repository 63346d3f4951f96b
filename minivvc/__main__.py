"""The way in for the `minivvc` command, and for `python -m minivvc`."""

import os
import signal


def run() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))  # Until a command starts, there is nothing to clean up.
    from minivvc.cli import main

    main(prog_name="minivvc")


if __name__ == "__main__":
    run()
