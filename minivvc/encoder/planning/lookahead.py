"""The look-ahead: study a GOP's source frames before any of them is coded.

It follows each picture's motion into its nearest references. That gives the motion search a place to start,
and tells adaptive QP which areas will be built on.
"""

from collections.abc import Iterator
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.encoder.kernels.tracking import TILE
from minivvc.encoder.planning import mctf
from minivvc.encoder.planning.adaptive_qp import Importance
from minivvc.encoder.planning.gop import Plan
from minivvc.encoder.planning.tracker import Field, Source
from minivvc.encoder.rates import cascade_qp
from minivvc.encoder.setup import Setup
from minivvc.frame import Frame
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.picture import Slice
from minivvc.standard.sequence import MAX_QP
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE

PYRAMIDS_KEPT = 12  # enough for a picture's ancestors, or for the filter's neighbours


class Outlook(NamedTuple):
    """All that is settled about a picture before it is searched."""

    plan: Plan
    frame: Frame  # the samples to be coded, which MCTF may have filtered
    qps: NDArray[np.int64]  # by CTU
    starts: NDArray[np.int32]  # for the motion search: see `Estimation.starts`


def look_ahead(setup: Setup, plans: list[Plan], frames: dict[int, Frame]) -> Iterator[Outlook | None]:
    """An Outlook for each plan, after a pause (None) for each picture studied. `frames` are by POC."""
    video, options = setup.sequence.video, setup.options
    source = lru_cache(PYRAMIDS_KEPT)(lambda poc: Source(frames[poc], poc, video.bit_depth))
    tiles = -(-video.height // TILE), -(-video.width // TILE)
    cascade = {plan.header.poc: cascade_qp(plan, options) for plan in plans}
    importance = Importance(cascade, tiles, video.bit_depth)
    last = max(cascade)
    gops_to_come = (options.intra_period - 1 - last) / setup.gop if last < max(frames) else 0

    fields: dict[int, dict[int, Field]] = {}  # by picture, then by reference
    for header, _ in reversed(plans):
        picture, nearest = source(header.poc), {side[0] for side in header.references if side}
        fields[header.poc] = found = {poc: picture.motion_into(source(poc)) for poc in sorted(nearest)}
        if setup.tools.aqp and found:
            predictions = {poc: source(poc).moved(field) for poc, field in found.items()}
            importance.pass_on(header.poc, picture.tiles(), predictions, found, gops_to_come * (header.poc == last))
        yield None

    for plan in plans:
        poc, frame = plan.header.poc, frames[plan.header.poc]
        if setup.tools.mctf and plan.layer < len(mctf.STRENGTHS):
            reach = mctf.REACHES[plan.layer]
            around = [source(n) for n in range(poc - reach, poc + reach + 1) if n != poc and n in frames]
            frame = mctf.filtered(source(poc), around, plan.layer, fmean(cascade.values()), video.bit_depth)
        ctus = -(-video.height // CTU_SIZE), -(-video.width // CTU_SIZE)
        qps = importance.qps(poc).clip(0, MAX_QP) if setup.tools.aqp else np.full(ctus, cascade[poc])
        yield Outlook(plan, frame, qps, _starts(plan.header, fields[poc], tiles))


def _starts(header: Slice, fields: dict[int, Field], tiles: tuple[int, int]) -> NDArray[np.int32]:
    """For a reference that was not studied, the motion into its list's nearest is stretched."""
    starts = np.zeros((2, MAX_REFERENCES, *tiles, 2), np.int32)
    for which, side in enumerate(header.references):
        for ref, poc in enumerate(side):
            known = poc if poc in fields else side[0]
            starts[which, ref] = fields[known] * (header.poc - poc) // (header.poc - known)
    return starts.reshape(-1, *tiles, 2).repeat(TILE // MIN_SIZE, 1).repeat(TILE // MIN_SIZE, 2)
