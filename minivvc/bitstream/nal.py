"""NAL units (H.266 7.3.1): the packets of a stream, and the plain bit codes (9.2) of their headers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import IntEnum

_LOOKS_LIKE_START_CODE = re.compile(rb"\x00\x00(?=[\x00-\x03]|\Z)")

Trace = Callable[[str, int], None]  # takes each syntax element's name and value


class NalType(IntEnum):
    """Those that are not a `PictureType`."""

    SPS = 15
    PPS = 16
    PREFIX_SEI = 23
    SUFFIX_SEI = 24


class Fields(ABC):
    """The fields of a header, each under its name in the standard. They are either written or read.

    `u`, `ue` and `se` return the value in the stream, so one function can describe a header for both directions.
    """

    length = 0  # the bits so far

    @abstractmethod
    def u(self, name: str, value: int, length: int = 1) -> int:
        """A number of so many bits."""

    @abstractmethod
    def ue(self, name: str, value: int) -> int:
        """An Exp-Golomb code: the value plus 1 in binary, after one zero for each of its digits but the first."""

    @abstractmethod
    def se(self, name: str, value: int) -> int:
        """The same code for 0, 1, -1, 2, -2, and so on."""

    def off(self, names: str) -> None:
        """Several flags that are all 0."""
        for name in names.split():
            self.u(name, 0)

    def align(self, name: str) -> None:
        while self.length % 8:
            self.u(name, 0)

    def trailing_bits(self) -> None:
        self.u("rbsp_stop_one_bit", 1)
        self.align("rbsp_alignment_zero_bit")


class BitWriter(Fields):
    def __init__(self, trace: Trace | None = None) -> None:
        self.trace = trace
        self.value = 0

    def u(self, name: str, value: int, length: int = 1) -> int:
        return self._put(name, value, value, length)

    def ue(self, name: str, value: int) -> int:
        return self._put(name, value, value + 1, 2 * (value + 1).bit_length() - 1)

    def se(self, name: str, value: int) -> int:
        code = 2 * abs(value) + (value <= 0)
        return self._put(name, value, code, 2 * code.bit_length() - 1)

    def _put(self, name: str, value: int, code: int, length: int) -> int:
        if not 0 <= code < 1 << length:
            raise OverflowError(f"{name} cannot hold {value}")
        if self.trace:
            self.trace(name, int(value))
        self.value = self.value << length | code
        self.length += length
        return value


class NalUnit(BitWriter):
    def __init__(self, kind: int, temporal_id: int, trace: Trace | None) -> None:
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


def nal_units(stream: bytes) -> list[bytes]:
    """Cut a piece of an Annex B stream into NAL units, without their start codes."""
    return re.split(b"\0?\0\0\1", stream)[1:]


def picture_units(stream: bytes) -> list[bytes]:
    return [unit for unit in nal_units(stream) if unit[1] >> 3 not in (NalType.SPS, NalType.PPS)]
