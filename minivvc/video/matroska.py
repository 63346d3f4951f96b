"""Give a Matroska track its display size, which PyAV has no way to pass to the muxer.

The track is muxed with a name that only reserves room. Afterwards that name and the note that the display size
is unknown make way for the size itself, so nothing else in the file moves.
"""

from fractions import Fraction
from typing import BinaryIO

PLACEHOLDER = "(reserved)"
MUXER_OPTIONS = {"write_crc32": "0"}  # a checksum would not survive the change

_NAME = b"\x53\x6e\x8a" + PLACEHOLDER.encode()
_VIDEO, _UNIT_UNKNOWN = b"\xe0", b"\x54\xb2\x81\x04"
_DISPLAY_WIDTH, _DISPLAY_HEIGHT = (b"\x54\xb0\x85", b"\x54\xba\x86")  # of five bytes and of six, to fill the room


def set_display_size(file: BinaryIO, width: int, height: int, pixel_aspect: Fraction) -> None:
    file.seek(0)
    head = bytearray(file.read(4096))
    name = position = head.index(_NAME)
    while True:  # an element is an identifier, a size and a body; both numbers say their length in leading zeros
        size_at = position + 9 - head[position].bit_length()
        body = size_at + 9 - head[size_at].bit_length()
        coded_size = int.from_bytes(head[size_at:body])
        if head[position:size_at] == _VIDEO:
            break
        position = body + coded_size - (1 << 7 * (body - size_at))
    unit = head.index(_UNIT_UNKNOWN, body)
    shown_width, factor = (width * pixel_aspect).as_integer_ratio()
    shown_height = height * factor
    head[unit : unit + len(_UNIT_UNKNOWN)] = (
        _DISPLAY_WIDTH + shown_width.to_bytes(5) + _DISPLAY_HEIGHT + shown_height.to_bytes(6)
    )
    head[size_at:body] = (coded_size + len(_NAME)).to_bytes(body - size_at)
    del head[name : name + len(_NAME)]
    file.seek(0)
    file.write(head)
