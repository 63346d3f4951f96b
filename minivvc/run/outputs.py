"""Output files that appear whole or not at all.

Each is built in a temporary file, which vanishes by itself if the process dies. Only when all the outputs of a command
are complete are they copied to their folders, and then given their names.
"""

import io
import json
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stdout, suppress
from pathlib import Path
from typing import Any, Self

from minivvc.common.errors import MinivvcError, UsageError
from minivvc.common.paths import STANDARD_STREAM, AnyPath

FAILED = ".failed"
FORMAT = 1  # of a JSON file that states no other


class Output:
    """One file in the making. Making the object checks that it can be written."""

    def __init__(self, path: AnyPath, spared: Container[object] = ()) -> None:
        self.name = os.fspath(path)
        self._spared = spared  # the identities of the command's inputs
        self._target = Path(os.path.realpath(path))
        self._staged: Path | None = None
        with self.blame():
            # A pipe or a device is written to, not replaced.
            self._is_stream = self.name == STANDARD_STREAM or (Path(path).exists() and not Path(path).is_file())
            if self.name != STANDARD_STREAM:
                if self._target.is_dir() or self.name.endswith((os.sep, "/")):
                    raise MinivvcError(f"cannot write {self.name}: it is a folder")
                if Path(path).exists() and not os.access(path, os.W_OK):
                    raise MinivvcError(f"cannot write {self.name}: it is read-only")
            self.file = tempfile.TemporaryFile(dir=None if self._is_stream else self._target.parent)  # noqa: SIM115

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Put this file's name on any fault of the system."""
        try:
            yield
        except OSError as error:
            raise MinivvcError(f"cannot write {self.name}: {error.strerror or error}") from error

    def write(self, data: bytes) -> None:
        with self.blame():
            self.file.write(data)

    def restarted(self) -> Self:
        """Discard what has been written so far."""
        with self.blame():
            self.file.seek(0)
            self.file.truncate()
        return self

    def stage(self) -> None:
        """Do all that can fail for want of space."""
        with self.blame():
            self.file.flush()
            self.file.seek(0)
            if self._is_stream:
                is_standard = self.name == STANDARD_STREAM
                with nullcontext(sys.stdout.buffer) if is_standard else Path(self.name).open("wb") as stream:
                    shutil.copyfileobj(self.file, stream)
                    stream.flush()
                return
            self._staged = self._target.with_name(f".minivvc-{secrets.token_hex(6)}.part")
            with self._staged.open("xb") as copy:
                shutil.copyfileobj(self.file, copy)
                copy.flush()
                os.fsync(copy.fileno())
            with suppress(OSError):
                shutil.copymode(self._target, self._staged)

    def publish(self) -> None:
        """Give the file its name.

        If that fails, as on Windows while a player has the old file open, keep it beside that.
        """
        if not (staged := self._staged):
            return
        try:
            staged.replace(self._target)
        except OSError as error:
            self._staged = None  # or `close` would delete it
            with suppress(OSError):
                staged = staged.rename(self._target.with_stem(f"{self._target.stem}-{secrets.token_hex(3)}"))
            raise MinivvcError(f"cannot replace {self.name}: {error.strerror}; the new file is {staged}") from error

    def keep_as_failed(self) -> str:
        """Save it under a name that cannot pass for good output, and return that. A pipe's goes to a new folder."""
        name = str(Path(tempfile.mkdtemp(prefix="minivvc-"), "output")) if self._is_stream else self.name
        name += FAILED
        while _identity(name, None) in self._spared:
            name += FAILED
        with outputs(name) as (kept,), self.blame():
            assert kept
            self.file.seek(0)
            shutil.copyfileobj(self.file, kept.file)
        return name

    def close(self) -> None:
        with suppress(OSError):
            self.file.close()
        if self._staged:
            self._staged.unlink(missing_ok=True)


@contextmanager
def outputs(*paths: AnyPath | None, inputs: Iterable[AnyPath] = ()) -> Iterator[list[Output | None]]:
    """Yield an Output for each path that is not None. They are published together if the block ends well."""
    sources = {_identity(path, sys.stdin) for path in inputs} - {STANDARD_STREAM, _identity(os.devnull, None)}
    _check_distinct([path for path in paths if path is not None], sources)
    with ExitStack() as stack:
        opened: list[Output | None] = []
        for path in paths:
            opened.append(output := None if path is None else Output(path, sources))
            if output:
                stack.callback(output.close)
        # What a strategy prints must not end up inside a stream.
        with redirect_stdout(sys.stderr) if any(map(is_standard_output, paths)) else nullcontext():
            yield opened
        for output in filter(None, opened):
            output.stage()
        with ExitStack() as publishing:  # one that fails does not stop the others
            for output in filter(None, reversed(opened)):
                publishing.callback(output.publish)


def save(path: AnyPath, data: bytes) -> None:
    with outputs(path) as (output,):
        assert output
        output.write(data)


def to_json(content: dict[str, Any]) -> bytes:
    return (json.dumps({"format": FORMAT, **content}, indent=1, allow_nan=False) + "\n").encode()


def _check_distinct(paths: list[AnyPath], sources: Container[object]) -> None:
    taken = set()
    for path in paths:
        identity = _identity(path, sys.stdout)
        if identity in sources and Path(path).is_file():
            raise UsageError(f"{os.fspath(path)} is an input, and would be overwritten; choose another output")
        if identity in taken and os.fspath(path) != os.devnull:
            raise UsageError(f"{os.fspath(path)} is named as two outputs; give each its own path")
        taken.add(identity)


def _identity(path: AnyPath, stream: Any) -> object:
    """Return a value that is equal for two names of one file, through links and redirections too."""
    with suppress(OSError, ValueError, AttributeError, io.UnsupportedOperation):
        status = os.fstat(stream.fileno()) if os.fspath(path) == STANDARD_STREAM else Path(path).stat()
        if status.st_ino:  # on Windows every pipe and device has the number 0
            return status.st_dev, status.st_ino
    return STANDARD_STREAM if os.fspath(path) == STANDARD_STREAM else os.path.normcase(os.path.realpath(path))


def is_standard_output(path: AnyPath | None) -> bool:
    return path is not None and _identity(path, sys.stdout) == _identity(STANDARD_STREAM, sys.stdout) != _identity(
        os.devnull, None
    )
