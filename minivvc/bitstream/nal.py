"""NAL units (H.266 7.3.1): the packets of a stream, and the plain bit codes (9.2) of their headers."""

import re
from collections.abc import Callable
from enum import IntEnum

_LOOKS_LIKE_START_CODE = re.compile(rb"\x00\x00(?=[\x00-\x03]|\Z)")


class NalType(IntEnum):
    """Those that are not a `PictureType`."""

    SPS = 15
    PPS = 16
    PREFIX_SEI = 23
    SUFFIX_SEI = 24


class BitWriter:
    """Fixed-length and Exp-Golomb codes, each under its name in the standard."""

    def __init__(self, trace: Callable[[str, int], None] | None = None) -> None:
        self.trace = trace
        self.value = self.length = 0

    def u(self, name: str, value: int, length: int = 1) -> None:
        self._put(name, value, value, length)

    def ue(self, name: str, value: int) -> None:
        self._put(name, value, value + 1, 2 * (value + 1).bit_length() - 1)

    def se(self, name: str, value: int) -> None:
        code = 2 * abs(value) + (value <= 0)
        self._put(name, value, code, 2 * code.bit_length() - 1)

    def off(self, names: str) -> None:
        """Write several flags that are all 0."""
        for name in names.split():
            self.u(name, 0)

    def align(self, name: str) -> None:
        while self.length % 8:
            self.u(name, 0)

    def trailing_bits(self) -> None:
        self.u("rbsp_stop_one_bit", 1)
        self.align("rbsp_alignment_zero_bit")

    def _put(self, name: str, value: int, code: int, length: int) -> None:
        if not 0 <= code < 1 << length:
            raise OverflowError(f"{name} cannot hold {value}")
        if self.trace:
            self.trace(name, int(value))
        self.value = self.value << length | code
        self.length += length


class NalUnit(BitWriter):
    def __init__(self, kind: int, temporal_id: int, trace: Callable[[str, int], None] | None) -> None:
        super().__init__(trace)
        self.off("forbidden_zero_bit nuh_reserved_zero_bit")
        self.u("nuh_layer_id", 0, 6)
        self.u("nal_unit_type", kind, 5)
        self.u("nuh_temporal_id_plus1", temporal_id + 1, 3)
        # Parameter sets and the first unit of a picture need the longer start code.
        self._start_code = b"\0\0\1" if kind == NalType.SUFFIX_SEI else b"\0\0\0\1"

    def to_bytes(self, slice_data: bytes = b"") -> bytes:
        """Return the unit as in an Annex B stream: a start code, then bytes escaped so that none can pass for one."""
        payload = self.value.to_bytes(self.length // 8) + slice_data
        return self._start_code + _LOOKS_LIKE_START_CODE.sub(b"\0\0\3", payload)


def picture_units(stream: bytes) -> list[bytes]:
    """Cut a piece of an Annex B stream into NAL units without their start codes, and leave out the parameter sets."""
    units = re.split(b"\0?\0\0\1", stream)[1:]
    return [unit for unit in units if unit[1] >> 3 not in (NalType.SPS, NalType.PPS)]
