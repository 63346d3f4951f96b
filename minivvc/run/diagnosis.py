"""From a picture that FFmpeg decodes differently to the place where the encoder went wrong, in words."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import PLANE_NAMES, Frame, planes_in
from minivvc.dsp.entropy.bins import KIND, NODE, RESIDUAL
from minivvc.dsp.entropy.residual import MAX_ROWS
from minivvc.dsp.entropy.writers import BinList, SliceWriter
from minivvc.encoder.result import CodedPicture
from minivvc.jit.memory import Matrix
from minivvc.standard.intra_modes import chroma_mode
from minivvc.standard.mmvd import Direction
from minivvc.standard.transform import MAX_FREQUENCIES
from minivvc.standard.unit import Block, CodingUnit, Intra, Merge, Mmvd
from minivvc.video.lockstep import Fault

SHOWN = 8  # samples of the first wrong row
Mask = NDArray[np.bool_]


class Diagnosis(NamedTuple):
    text: str
    number: int  # of the picture
    block: Block | None = None

    def line_in(self, trace: Iterable[bytes]) -> int | None:
        """Return where the trace has the CU, or if none is known, the picture."""
        headings = [f"# picture {self.number}:"]
        if self.block:
            headings.append("# CU {2}x{3} at ({0}, {1})".format(*self.block))
        for number, line in enumerate(trace, 1):
            if line.startswith(headings[0].encode()):
                del headings[0]
                if not headings:
                    return number
        return None


def diagnose(fault: Fault, is_deblocked: bool, could_read: Callable[[bytes], bool]) -> Diagnosis:
    picture, decoded = fault.picture, fault.decoded
    where = f"picture {picture.number} (number {fault.order} in coding order)"
    if decoded is None:
        cause, block = _why_unreadable(fault, could_read)
        return Diagnosis(f"FFmpeg lost the syntax in {where}: {cause}", picture.number, block)
    if decoded.y.shape != picture.reconstruction.y.shape:
        return Diagnosis(f"FFmpeg gives {where} another size, so a header is wrong", picture.number)

    wrong = [ours != theirs for ours, theirs in zip(picture.reconstruction, decoded, strict=True)]
    found, hint = None, ""
    if is_deblocked and _first_wrong(picture.units, wrong, without_earlier_edges=True, without_later_edges=True):
        # Deblocking carries an error back into the edges of earlier CUs, which are not to blame.
        found = _first_wrong(picture.units, wrong, without_later_edges=True)
    elif is_deblocked:
        hint = "; only samples beside the edges of CUs differ, which points at deblocking"
    found = found or _first_wrong(picture.units, wrong)
    assert found
    unit = found.unit
    if unit.qp_delta is not None and not hint:
        hint = "; this CU sends its CTU's QP, so a wrong predicted QP would also show here first"
    text = f"samples differ in {where}, first in {_describe(unit, picture)}: {_samples(found, picture, decoded)}{hint}"
    return Diagnosis(text, picture.number, unit.block)


def _why_unreadable(fault: Fault, could_read: Callable[[bytes], bool]) -> tuple[str, Block | None]:
    """Name the cause, and the CU to blame if one can be found."""
    if not re.search(r"P\( *\d+, *\d+\) failed", fault.complaint):  # which is how FFmpeg gives up within slice data
        return f"a header is probably wrong (FFmpeg says: {fault.complaint})", None
    if found := _first_unreadable_residual(fault.picture, could_read):
        unit, plane = found
        residual = f"the {PLANE_NAMES[plane]} residual of {_describe(unit, fault.picture)}"
        return f"a syntax element or its context is wrong, first in {residual}", unit.block
    return (
        "a syntax element or its context is wrong, in the split flags, the modes or the start of a residual; FFmpeg "
        "does not say where, so look at the contexts in the trace of a tiny encode, such as with --scale 16x16"
    ), None


def _first_unreadable_residual(
    picture: CodedPicture, can_read: Callable[[bytes], bool]
) -> tuple[CodingUnit, int] | None:
    """Return the CU and the plane at which FFmpeg loses its way, or None if no residual is to blame.

    After a wrong context, a decoder reads nonsense, and FFmpeg notices only at the end of the picture. So the slice is
    written again, with only its first few residuals as they were and the others as simple as they can be. The shortest
    such slice that FFmpeg cannot read ends with the residual to blame.
    """
    residuals = [(unit, plane) for unit in picture.units for plane in range(3) if unit.cbf >> plane & 1]
    simplest = [_simplest(*unit.block.in_plane(plane)[2:], plane) for unit, plane in residuals]
    counts = range(len(residuals) + 1)
    kept = bisect_left(counts, True, key=lambda count: not can_read(_rewritten(picture, count, simplest)))
    return residuals[kept - 1] if 0 < kept <= len(residuals) else None


@cache
def _simplest(width: int, height: int, plane: int) -> Matrix:
    """Return the bins of a residual whose only level is a 1 at the lowest frequency."""
    levels, out = np.zeros((MAX_FREQUENCIES, MAX_FREQUENCIES), np.int32), BinList(MAX_ROWS)
    levels[0, 0] = 1
    out.residual(levels, width, height, plane)
    return out.in_use()


def _rewritten(picture: CodedPicture, kept: int, simplest: list[Matrix]) -> bytes:
    assert picture.slice
    headers, nal_unit, settings, of_ctus = picture.slice
    rows = np.concatenate(of_ctus)
    runs = np.split(rows, np.flatnonzero(np.isin(rows[:, KIND], (NODE, RESIDUAL)))[1:])
    places = [n for n, run in enumerate(runs) if run[0, KIND] == RESIDUAL]
    for place, simple in zip(places[kept:], simplest[kept:], strict=True):
        runs[place] = simple
    return headers + nal_unit.to_bytes(SliceWriter(*settings).finish(np.concatenate(runs)))


class _Sample(NamedTuple):
    unit: CodingUnit
    plane: int
    x: int
    y: int


def _first_wrong(
    units: Iterable[CodingUnit],
    wrong: list[Mask],
    without_earlier_edges: bool = False,
    without_later_edges: bool = False,
) -> _Sample | None:
    """Find the first wrong sample in coding order. A CU's left and top edges are with earlier CUs."""
    for unit in units:
        for plane, mask in enumerate(wrong):
            x, y, width, height = (side >> (plane > 0) for side in unit.block)
            left, top, right, bottom = x, y, x + width, y + height
            if without_earlier_edges:
                left += _reach(width, plane) if x else 0
                top += _reach(height, plane) if y else 0
            if without_later_edges:
                right -= _reach(width, plane) if right < mask.shape[1] else 0
                bottom -= _reach(height, plane) if bottom < mask.shape[0] else 0
            if (part := mask[top:bottom, left:right]).any():
                row, column = np.argwhere(part)[0].tolist()
                return _Sample(unit, plane, left + column, top + row)
    return None


def _reach(side: int, plane: int) -> int:
    """Return how many samples beside an edge deblocking can change (H.266 8.8.3.3)."""
    if plane:
        return 3 if side >= 8 else 1
    return 7 if side >= 32 else 3


def _describe(unit: CodingUnit, picture: CodedPicture) -> str:
    mode, (x, y, width, height) = unit.mode, unit.block
    if isinstance(mode, Intra):
        details = [f"intra mode {mode.luma}, chroma mode {chroma_mode(mode)}"]
    elif isinstance(mode, Merge):
        details = [f"merge candidate {mode.candidate}"]
    elif isinstance(mode, Mmvd):
        details = [f"MMVD base {mode.base}, step {mode.step}, {Direction(mode.direction).name.lower()}"]
    else:
        details = ["AMVP"]
    if motion := unit.motion:
        for which, vector in enumerate((motion.l0, motion.l1)):
            if vector.ref >= 0:
                reference = picture.references[which][vector.ref]
                details.append(f"list {which} ({vector.x / 16:g}, {vector.y / 16:g}) in picture {reference}")
        if motion.bcw:
            details.append("weights {}:{}".format(*motion.weights))
        if unit.dmvr_offsets is not None:
            details.append("moved by DMVR")
    coded = planes_in(unit.cbf)
    details.append(f"residual in {' '.join(coded)}" if coded else "no residual")
    sent = "" if unit.qp_delta is None else f", sent as {unit.qp_delta:+} from a predicted {unit.qp - unit.qp_delta}"
    details.append(f"QP {unit.qp}{sent}")
    return f"the {width}x{height} CU at ({x}, {y}) [{'; '.join(details)}]"


def _samples(first: _Sample, picture: CodedPicture, decoded: Frame) -> str:
    unit, plane, x, y = first
    end = min(x + SHOWN, (unit.block.x + unit.block.width) >> (plane > 0))
    ours, theirs = (" ".join(map(str, frame[plane][y, x:end])) for frame in (picture.reconstruction, decoded))
    return f"from ({x}, {y}) in plane {PLANE_NAMES[plane]} the encoder expected {ours}, and FFmpeg has {theirs}"
