"""Two things about Matroska that PyAV has no way to do: read a file's declared length, and write a display aspect.

For the second, the track is muxed with a placeholder at the end of its name, which only reserves room. Afterwards the
placeholder makes way for the aspect, so nothing else in the file moves.
"""

from fractions import Fraction
from typing import BinaryIO

PLACEHOLDER = "(for the size)"  # as long as a display width and height
MUXER_OPTIONS = {"write_crc32": "0"}  # a checksum would not survive the change

_SEGMENT, _TRACKS, _TRACK = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae"
_NAME, _VIDEO, _VOID = b"\x53\x6e", b"\xe0", b"\xec\x81\x00"
_LONGEST_HEAD = 1 << 20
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
    old = file.read(_LONGEST_HEAD)
    track = 0
    for identifier in (_SEGMENT, _TRACKS, _TRACK):
        _, track, _ = _find(old, identifier, track)
    name_size_at, name, name_size = _find(old, _NAME, track)
    video_size_at, video, _ = _find(old, _VIDEO, track)
    unit = old.index(_UNIT_UNKNOWN, video)

    # The changes go from the last to the first, so that each leaves the positions of the others as they are.
    head, room = bytearray(old), len(PLACEHOLDER)
    size = _DISPLAY_WIDTH + aspect.numerator.to_bytes(4) + _DISPLAY_HEIGHT + aspect.denominator.to_bytes(4)
    head[unit : unit + len(_UNIT_UNKNOWN)] = size + _UNIT_RATIO
    head[video_size_at:video] = _plus(old[video_size_at:video], room)
    del head[name + name_size - room : name + name_size]
    head[name_size_at:name] = _plus(old[name_size_at:name], -room)
    if name_size == room:  # The track has no name of its own.
        head[name_size_at - len(_NAME) : name] = _VOID
    file.seek(0)
    file.write(head)


def _plus(size: bytes, change: int) -> bytes:
    return (int.from_bytes(size) + change).to_bytes(len(size))
