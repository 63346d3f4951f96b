"""One thing about MP4 that PyAV has no way to do: write the size at which a track is displayed."""

from fractions import Fraction
from typing import BinaryIO

LARGEST = 2**32 - 1  # The width and the height are 32-bit numbers, with 16 bits after the point.


def set_display_width(file: BinaryIO, width: Fraction) -> None:
    """Change the width in the first track's header, whose last eight bytes are the width and the height."""
    file.seek(0)
    for name in (b"moov", b"trak", b"tkhd"):
        end = _enter(file, name)
    file.seek(end - 8)
    file.write(min(round(width * 2**16), LARGEST).to_bytes(4))


def _enter(file: BinaryIO, name: bytes) -> int:
    """Step over boxes to the body of the one with this name, and return where it ends."""
    while True:
        start = file.tell()
        size, found = int.from_bytes(file.read(4)), file.read(4)
        if size == 1:  # The real size follows, in 64 bits.
            size = int.from_bytes(file.read(8))
        if found == name:
            return start + size
        assert size, f"FFmpeg wrote no {name!r} box"
        file.seek(start + size)
