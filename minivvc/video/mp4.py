"""Two things about MP4 that PyAV has no way to do: write the size at which a track is shown, and its HDR metadata."""

import io
import struct
from fractions import Fraction
from typing import BinaryIO

from minivvc.standard.video_format import HdrMetadata

LARGEST = 2**32 - 1  # The width and the height are 32-bit numbers, with 16 bits after the point.


def set_display_width(file: BinaryIO, width: Fraction) -> None:
    """Change the width in the first track's header, whose last eight bytes are the width and the height."""
    file.seek(0)
    for name in (b"moov", b"trak", b"tkhd"):
        end = _enter(file, name)
    file.seek(end - 8)
    file.write(min(round(width * 2**16), LARGEST).to_bytes(4))


def with_hdr(small_file: bytes, hdr: HdrMetadata) -> bytes:
    """Add the metadata to the description of the first track's samples, which must come after those samples."""
    boxes = b""
    for name, layout, values in ((b"mdcv", "8H2I", hdr.mastering_display), (b"clli", "2H", hdr.light_levels)):
        if values:
            boxes += struct.pack(f">I4s{layout}", struct.calcsize(f">I4s{layout}"), name, *values)
    file, data = io.BytesIO(small_file), bytearray(small_file)
    for name in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"vvc1"):
        end = _enter(file, name)
        start = file.tell() - 8
        data[start : start + 4] = (end - start + len(boxes)).to_bytes(4)
        if name == b"stsd":
            file.seek(8, io.SEEK_CUR)  # past its version and its number of entries
    return bytes(data[:end] + boxes + data[end:])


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
