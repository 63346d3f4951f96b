"""What has been decided around a block, and the rest of its merge list. Plain and compiled strategies share this."""

from typing import Any, NamedTuple

from minivvc.dsp import cu_info
from minivvc.dsp.cu_info import CBF, HEIGHT, KIND, L0, MMVD_CHOICE, WIDTH
from minivvc.dsp.search.stage import Candidate
from minivvc.jit.lanes import wide
from minivvc.jit.plugins.deferred import compilable
from minivvc.standard.motion import Motion
from minivvc.standard.unit import Kind

_KINDS = tuple(Kind)

motion_at = compilable(cu_info.motion_at)


class Decided(NamedTuple):
    """The CU that a nearby block has been given, so far: a larger or differently cut one may yet replace it.

    x, y, width, height: the block, in luma samples.
    kind: how it is predicted.
    skip: whether it is a MERGE or MMVD CU without a residual.
    has_residual: in any plane.
    motion: as it is sent, before DMVR. An intra CU uses neither list.
    mmvd: its `base`, `step` and `direction`, which are all -1 unless the kind is MMVD.
    """

    x: int
    y: int
    width: int
    height: int
    kind: Kind
    skip: bool
    has_residual: bool
    motion: Motion
    mmvd: Candidate


class MergeEntry(NamedTuple):
    """A regular merge candidate. One that repeats an earlier one has an infinite cost, and a rank of -1."""

    motion: Motion
    cost: float
    rank: int


@compilable
def decided(info: Any, x: int, y: int) -> Decided | None:
    """Return the CU that this row of `cu_info` describes. It covers the position (x, y)."""
    width, height, kind, has_residual = wide(info[WIDTH]), wide(info[HEIGHT]), _KINDS[info[KIND]], info[CBF] != 0
    if width == 0 or x < 0 or y < 0:
        return None
    mmvd = Candidate(wide(info[MMVD_CHOICE]), wide(info[MMVD_CHOICE + 1]), wide(info[MMVD_CHOICE + 2]))
    skip = not has_residual and (kind == Kind.MERGE or kind == Kind.MMVD)
    return Decided(x - x % width, y - y % height, width, height, kind, skip, has_residual, motion_at(info, L0), mmvd)
