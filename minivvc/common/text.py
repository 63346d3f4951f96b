"""Reading a text file that a user has typed or exported, whatever editor or spreadsheet it came from."""

import codecs
from pathlib import Path

from minivvc.common.errors import MinivvcError


def read_lines(path: Path) -> list[str]:
    """Return the lines, each ending in a plain newline. The encoding may be UTF-8, UTF-16 or that of older Windows."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise MinivvcError(f"cannot read {path}: {error.strerror}") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise MinivvcError(f"{path} is not a text file")
    return [line + "\n" for line in text.replace("\r\n", "\n").replace("\r", "\n").split("\n")]
