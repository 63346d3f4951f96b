"""What the encoder hands back for each picture."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from minivvc.bitstream.nal import NalUnit
from minivvc.common.frame import Frame, psnr
from minivvc.jit.memory import Matrix
from minivvc.standard.unit import CodingUnit, Kind
from minivvc.standard.video_format import VideoFormat


@dataclass
class Tally:
    """What was tried and what was chosen."""

    ctus: int = 0
    area: Counter[tuple[Kind, bool]] = field(default_factory=Counter)  # luma samples, by kind of CU and skip
    tried: Counter[int] = field(default_factory=Counter)  # evaluations, by step
    chosen: Counter[int] = field(default_factory=Counter)  # MMVD CUs in the stream, by step
    mmvd_wall_seconds: float = 0.0  # inside the strategy
    # Whoever drives the encoder fills these in.
    cpu_seconds: float = 0.0
    mmvd_seconds: float = 0.0  # the strategy's part of those
    thread_seconds: float = 0.0  # the part of that in the strategy's own threads

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


class WrittenSlice(NamedTuple):
    """All that is needed to write a picture's slice again, which `--verify` does to find a wrong context."""

    parameter_sets: bytes
    header: NalUnit
    settings: tuple[VideoFormat, bool, int]  # of its `SliceWriter`
    bins: list[Matrix]  # the list of each CTU


@dataclass
class CodedPicture:
    number: int  # in display order, from 0
    is_intra: bool
    data: bytes  # its NAL units; an intra picture's include the parameter sets
    source: Frame
    reconstruction: Frame
    bit_depth: int
    tally: Tally
    qp_shift: float  # that rate control has added to its QPs
    references: Sequence[Sequence[int]]  # the numbers of the pictures in each list
    units: Iterable[CodingUnit]  # in coding order; a worker sends them, and the slice, only on request
    slice: WrittenSlice | None

    @cached_property
    def psnr(self) -> list[float]:
        return psnr(self.source, self.reconstruction, self.bit_depth)

    def __getstate__(self) -> dict[str, Any]:
        """A worker sends back the PSNR, and not the source, which would double the message."""
        return {**vars(self), "psnr": self.psnr, "source": None, "units": list(self.units)}
