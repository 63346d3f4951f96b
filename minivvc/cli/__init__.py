"""The `minivvc` command: one thin file for each subcommand. Heavy imports wait until one of them runs."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from minivvc import __version__
from minivvc.cli.audit import audit
from minivvc.cli.bench import bench
from minivvc.cli.encode import encode
from minivvc.cli.inspect import inspect
from minivvc.cli.report import report
from minivvc.cli.strategies import strategies
from minivvc.cli.terminal import Notices, tell
from minivvc.cli.tools import tools
from minivvc.common.errors import MinivvcError, StrategyError, UsageError
from minivvc.common.paths import PACKAGE

FAILURE, WRONG_USAGE, INTERRUPTED = 1, 2, 130
RETRY_SECONDS = 0.05  # before an interrupt that was swallowed is raised again


@contextmanager
def interruptible() -> Iterator[None]:
    """Make Ctrl-C and SIGTERM end a command as a `KeyboardInterrupt`, wherever they strike.

    An import may turn an interrupt into another error, and a callback from C may swallow it. Both are undone.
    """
    heard: list[int] = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        raise KeyboardInterrupt

    def try_again(swallowed: Any, usual: Any = sys.unraisablehook) -> None:
        if heard and swallowed.exc_type is KeyboardInterrupt:
            threading.Timer(RETRY_SECONDS, signal.raise_signal, [heard[0]]).start()
        else:
            usual(swallowed)

    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            if threading.current_thread() is threading.main_thread() and signal.getsignal(number) != signal.SIG_IGN:
                stack.callback(signal.signal, number, signal.signal(number, interrupt))
        stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
        sys.unraisablehook = try_again
        try:
            yield
        except Exception:
            if heard:
                raise KeyboardInterrupt from None
            raise


class _Commands(click.Group):
    """Turns every expected fault into one line and an exit status."""

    def invoke(self, context: click.Context) -> Any:
        logger, handler = logging.getLogger("minivvc"), Notices()
        logger.addHandler(handler)
        try:
            _notice_another_copy()
            with interruptible():
                return super().invoke(context)
        except click.UsageError as error:
            message, status = error.format_message(), WRONG_USAGE
        except MinivvcError as error:
            if isinstance(error, StrategyError):
                click.echo(error.details, err=True, nl=False)
            message, status = str(error), WRONG_USAGE if isinstance(error, UsageError) else FAILURE
        except BrokenPipeError:
            raise
        except OSError as error:
            message, status = str(error), FAILURE
        except MemoryError:
            message, status = "out of memory; try --scale, a smaller --gop or fewer --jobs", FAILURE
        except KeyboardInterrupt as error:
            message, status = "; ".join(["interrupted", *error.args]), INTERRUPTED
        finally:
            logger.removeHandler(handler)
        tell(f"error: {message}")
        context.exit(status)


def _notice_another_copy() -> None:
    """Someone who has changed a copy of the encoder, as in a lab, must not take this one's verdict for that one's."""
    if os.path.isfile("minivvc/api.py") and not PACKAGE.samefile("minivvc"):  # noqa: PTH113 - which raises no error
        tell("note: this is the installed minivvc; to run the copy in this folder, use `python -m minivvc`")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="minivvc", message="%(prog)s %(version)s")
def main() -> None:
    """A small H.266/VVC encoder with pluggable MMVD search, and the tools to judge a search.

    Each command explains its options with --help.

    \b
    Example:
      minivvc encode samples/plant.mp4 -o plant.266 --verify
    """


for _command in (encode, bench, report, audit, inspect, strategies, tools):
    main.add_command(_command)
