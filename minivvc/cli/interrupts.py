"""Make Ctrl-C and SIGTERM end a command as a `KeyboardInterrupt`, wherever they strike."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

RETRY_SECONDS = 0.05


@contextmanager
def interruptible() -> Iterator[None]:
    """An import may turn an interrupt into another error, and a callback from C may swallow it. Both are undone."""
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
