"""Supplemental enhancement information (SEI): messages that decoding does not need. H.274 defines them."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from minivvc.bitstream.nal import NalType, NalUnit, Trace
from minivvc.standard.video_format import HdrMetadata

DECODED_PICTURE_HASH = 132
MASTERING_DISPLAY_COLOUR_VOLUME = 137
CONTENT_LIGHT_LEVEL = 144

Syntax = list[tuple[str, int]]  # the name of each element, and its bits
_MASTERING_DISPLAY: Syntax = [
    *((f"mdcv_display_primaries_{axis}", 16) for _ in range(3) for axis in "xy"),
    *((f"mdcv_white_point_{axis}", 16) for axis in "xy"),
    *((f"mdcv_{end}_display_mastering_luminance", 32) for end in ("max", "min")),
]
_LIGHT_LEVELS: Syntax = [("clli_max_content_light_level", 16), ("clli_max_pic_average_light_level", 16)]
_HASH: Syntax = [
    ("dph_sei_hash_type", 8),
    ("dph_sei_single_component_flag", 1),
    ("dph_sei_reserved_zero_7bits", 7),
    *(("dph_sei_picture_md5", 8) for _ in range(3 * 16)),
]


def hdr_messages(hdr: HdrMetadata | None, trace: Trace | None) -> bytes:
    """Return the messages that go before each intra picture of HDR video, or nothing for other video."""
    if not hdr:
        return b""
    data = b""
    for kind, syntax, values in (
        (MASTERING_DISPLAY_COLOUR_VOLUME, _MASTERING_DISPLAY, hdr.mastering_display),
        (CONTENT_LIGHT_LEVEL, _LIGHT_LEVELS, hdr.light_levels),
    ):
        if values:
            data += _message(NalUnit(NalType.PREFIX_SEI, 0, trace), kind, syntax, values)
    return data


def picture_hash(planes: Iterable[NDArray[np.int16]], bit_depth: int, temporal_id: int, trace: Trace | None) -> bytes:
    """Return a message with the MD5 of each decoded plane, padding included, for a decoder to check."""
    samples = (plane.astype("u1" if bit_depth == 8 else "<u2").tobytes() for plane in planes)
    digests = b"".join(hashlib.md5(each, usedforsecurity=False).digest() for each in samples)
    return _message(NalUnit(NalType.SUFFIX_SEI, temporal_id, trace), DECODED_PICTURE_HASH, _HASH, [0, 0, 0, *digests])


def _message(out: NalUnit, kind: int, syntax: Syntax, values: Iterable[int]) -> bytes:
    out.u("payload_type_byte", kind, 8)
    out.u("payload_size_byte", sum(bits for _, bits in syntax) // 8, 8)
    for (name, bits), value in zip(syntax, values, strict=True):
        out.u(name, value, bits)
    out.trailing_bits()
    return out.to_bytes()
