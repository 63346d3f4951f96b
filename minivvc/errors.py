"""The errors that minivvc raises on purpose. Each message is one line that names the cause."""


class MinivvcError(Exception):
    """The work failed: a damaged clip, a full disk, a stream that does not verify."""


class UsageError(MinivvcError, ValueError):
    """The request was wrong: a bad option value, an unknown strategy."""


class StrategyError(MinivvcError):
    """A strategy raised an exception. `details` is its traceback, with the author's frames only."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details
