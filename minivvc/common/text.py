"""Reading a text file that a user has typed or exported, whatever editor or spreadsheet it came from."""

import io
from pathlib import Path

from charset_normalizer import from_bytes

from minivvc.common.errors import MinivvcError

MAX_MEGABYTES = 64
ENCODINGS = ["utf_8", "utf_16", "cp1252"]  # A few accented letters are too little to choose among all code pages.


def read_lines(path: Path) -> list[str]:
    """Return the lines, with any kind of line end turned into a plain newline."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MEGABYTES * 10**6 + 1)
    except OSError as error:
        raise MinivvcError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_MEGABYTES * 10**6:
        raise MinivvcError(f"{path} is too large: the limit for a CSV or .cfg file is {MAX_MEGABYTES} MB")
    match = from_bytes(data, cp_isolation=ENCODINGS, threshold=1).best()
    if match is None or "\0" in str(match):
        raise MinivvcError(f"{path} is not a text file in UTF-8, UTF-16 or Windows-1252")
    return list(io.StringIO(str(match), newline=None))
