"""Two things about Matroska that PyAV has no way to do: read a file's declared length, and write a display aspect.

For the second, the track is muxed with a name that only reserves room. Afterwards that name makes way for the
aspect, so nothing else in the file moves.
"""

from fractions import Fraction
from typing import BinaryIO

PLACEHOLDER = "(reserved.)"  # with its header, as long as a display width and height
MUXER_OPTIONS = {"write_crc32": "0"}  # a checksum would not survive the change

_NAME = b"\x53\x6e\x8b" + PLACEHOLDER.encode()
_SEGMENT, _VIDEO = b"\x18\x53\x80\x67", b"\xe0"
_UNIT_UNKNOWN, _UNIT_RATIO = b"\x54\xb2\x81\x04", b"\x54\xb2\x81\x03"
_DISPLAY_WIDTH, _DISPLAY_HEIGHT = b"\x54\xb0\x84", b"\x54\xba\x84"


def _find(head: bytes, identifier: bytes, position: int) -> tuple[int, int, int]:
    """Step over elements to this one. Returns where its size and its body start, and that size."""
    while True:  # an element is an identifier, a size and a body; both numbers say their length in leading zeros
        size_at = position + 9 - head[position].bit_length()
        body = size_at + 9 - head[size_at].bit_length()
        size = int.from_bytes(head[size_at:body]) % (1 << 7 * (body - size_at))
        if head[position:size_at] == identifier:
            return size_at, body, size
        position = body + size


def declared_end(head: bytes) -> list[int]:
    """Return where the segment ends, or nothing if its size is all ones, as in a live recording."""
    try:
        size_at, body, size = _find(head, _SEGMENT, 0)
    except IndexError:
        return []
    return [body + size] if size + 1 < 1 << 7 * (body - size_at) else []


def set_display_aspect(file: BinaryIO, aspect: Fraction) -> None:
    file.seek(0)
    head = bytearray(file.read(4096))
    name = head.index(_NAME)
    size_at, body, _ = _find(bytes(head), _VIDEO, name)
    unit = head.index(_UNIT_UNKNOWN, body)
    head[unit : unit + len(_UNIT_UNKNOWN)] = (
        _DISPLAY_WIDTH + aspect.numerator.to_bytes(4) + _DISPLAY_HEIGHT + aspect.denominator.to_bytes(4) + _UNIT_RATIO
    )
    head[size_at:body] = (int.from_bytes(head[size_at:body]) + len(_NAME)).to_bytes(body - size_at)
    del head[name : name + len(_NAME)]
    file.seek(0)
    file.write(head)
