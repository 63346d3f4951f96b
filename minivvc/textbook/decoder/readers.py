"""From bits to numbers: the plain codes of the headers (H.266 9.2), and CABAC (9.3)."""

from minivvc.bitstream.contexts import FIRST, initial_contexts
from minivvc.bitstream.nal import Fields
from minivvc.common.errors import UsageError
from minivvc.standard.cabac import FIRST_RANGE

LONGEST_PREFIX = 32  # of an Exp-Golomb code
# The fields that may have any value contain one of these words. All others must be as the textbook encoder has them.
FREE = (
    *("max_sublayers", "level_idc", "in_luma_samples", "sps_conformance", "right_offset", "bottom_offset", "dpb_max"),
    *("order_cnt_lsb", "sps_mmvd_enabled", "sps_bcw", "num_ref_entries", "delta_poc", "entry_sign", "sh_qp_delta"),
)
TOOLS = {  # by a word in the name of the field that announces them
    "bitdepth": "samples of more than 8 bits",
    "ctu_size": "other sizes of CTU",
    "mtt_hierarchy": "binary splits",
    "qp_table": "chroma QP tables",
    "temporal_mvp": "temporal candidates (TMVP)",
    "cu_qp_delta": "adaptive QP",
    "deblocking": "deblocking",
    "fullpel": "MMVD's second table",
}


class BitReader(Fields):
    """Reads one NAL unit. Each field is asked for with the value that the textbook encoder gives it."""

    def __init__(self, unit: bytes) -> None:
        payload = unit.replace(b"\0\0\3", b"\0\0")  # the 3 was put in so that no bytes look like a start code
        self.digits = "".join(f"{byte:08b}" for byte in payload)
        self.kind, self.temporal_id = unit[1] >> 3, unit[1] % 8 - 1
        self.length = 16  # those two are in the unit's first 16 bits
        self.found: dict[str, int] = {}

    def read(self, count: int) -> int:
        self.length += count
        if self.length > len(self.digits):
            raise UsageError("the stream is cut or damaged: a NAL unit ends too soon")
        return int("0" + self.digits[self.length - count : self.length], 2)

    def u(self, name: str, value: int = 0, length: int = 1) -> int:
        return self._accept(name, value, self.read(length))

    def ue(self, name: str, value: int = 0) -> int:
        return self._accept(name, value, self._exp_golomb() - 1)

    def se(self, name: str, value: int = 0) -> int:
        size, is_negative = divmod(self._exp_golomb(), 2)
        return self._accept(name, value, -size if is_negative else size)

    def _exp_golomb(self) -> int:
        zeros = 0
        while zeros < LONGEST_PREFIX and not self.read(1):
            zeros += 1
        return (1 << zeros) + self.read(zeros)

    def _accept(self, name: str, usual: int, found: int) -> int:
        if found != usual and not any(word in name for word in FREE):
            tool = name.split("_", 1)[1].removesuffix("_enabled_flag").upper() if "_enabled" in name else "that setting"
            tool = next((TOOLS[word] for word in TOOLS if word in name), tool)
            raise UsageError(f"the stream has {name} = {found}, and the textbook decoder lacks {tool}")
        self.found[name] = found
        return found


class BinReader:
    """The arithmetic decoder (9.3.4.3). It splits the interval as the encoder did, and sees where the code lies."""

    def __init__(self, bits: BitReader, is_intra: bool, qp: int) -> None:
        self.bits = bits
        self.contexts = initial_contexts(is_intra, qp)
        self.range = FIRST_RANGE
        self.offset = bits.read(9)  # of the code, from the interval's lower end

    def bin(self, name: str, increment: int = 0) -> int:
        context = self.contexts[FIRST[name] + increment]
        value, unlikely_range = context.divide(self.range)
        self.range -= unlikely_range
        if self.offset >= self.range:
            value = 1 - value
            self.offset -= self.range
            self.range = unlikely_range
        while self.range < 256:
            self.range *= 2
            self.offset = 2 * self.offset + self.bits.read(1)
        context.update(value)
        return value

    def bypass(self, length: int) -> int:
        value, self.offset = divmod((self.offset << length) + self.bits.read(length), self.range)
        return value % (1 << length)

    def unary(self, largest: int, name: str = "") -> int:
        """Count ones, up to a zero or to `largest`. The first bin has a context if the element's `name` is given."""
        value = 0
        while value < largest and (self.bin(name) if name and value == 0 else self.bypass(1)):
            value += 1
        return value

    def is_at_end(self) -> bool:
        """The bin that ends a slice has the top two values of the interval."""
        return self.offset >= self.range - 2
