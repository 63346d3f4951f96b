"""The motion-compensated temporal filter (MCTF): average a picture with its neighbours before it is coded.

A picture that others are predicted from serves them best if it holds what they have in common, and not its own
noise, which is expensive to code and of no use to them. A decoder knows nothing of this, and quality is still
measured against the unfiltered source.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from minivvc.common.frame import Frame
from minivvc.dsp.search.cells import CELL, FINENESS, ONE, add_pulls
from minivvc.encoder.cascade import step_at
from minivvc.encoder.config import Config
from minivvc.encoder.gop import Plan
from minivvc.encoder.lookahead.motion import Cells, Moments, Pyramid, pooled, spread
from minivvc.jit.memory import Matrix

LONGEST_REACH = 3
SAME_CONTRAST = 0.04  # a neighbour whose contrast differs by a larger share is left out, or it would bend a fade
# Differences count in steps of the coarsest quantiser.
CELL_TOLERANCE = 0.07  # a neighbour's weight falls to a quarter where a cell's mean squared difference is this
DETAIL_TOLERANCE = 2.0  # ... and to half where it is this many times the cell's detail: that is no noise
SAMPLE_LIMIT = 2.0  # a sample that differs by more has no weight at all


class Setting(NamedTuple):
    reach: int  # the neighbours on each side
    strength: float  # the most that one of them can weigh


def setting_for(plan: Plan, beyond: int) -> Setting | None:
    """Choose the filter's setting. The further a picture is from its references, the more pictures are made from it."""
    if plan.layer == 0:
        return Setting(LONGEST_REACH, 1.0)
    distance = min(abs(plan.number - side[0]) for side in plan.references)
    if distance <= beyond:
        return None
    if distance > 8:
        return Setting(2, 1.0)
    return Setting(2, 0.6) if distance > 4 else Setting(1, 0.4)


def filtered(frame: Frame, neighbours: Iterable[Frame], strength: float, config: Config) -> Frame:
    bit_depth = config.options.bit_depth
    picture = Pyramid(frame, bit_depth)
    step = float(step_at(config.leaf_qp, bit_depth))
    height, width = (CELL * cells for cells in picture.variances.shape)
    pulls = [np.zeros((height >> half, width >> half), np.int32) for half in (0, 1, 1)]
    weights = [np.full_like(pull, ONE) for pull in pulls]  # so far, that of the picture itself
    for neighbour in (Pyramid(each, bit_depth) for each in neighbours):
        if abs(neighbour.contrast / picture.contrast - 1) > SAME_CONTRAST:
            continue
        field = picture.motion_into(neighbour, precise=True)
        for plane in range(3):
            differences = picture.differences(neighbour, field, plane)
            moments = Moments.of(differences)
            light = moments.means if plane else spread(pooled(moments.means))  # a change in a tile's is not noise
            if plane == 0:
                error = moments.variances() + (moments.means - light) ** 2
                trust = _fixed(ONE * strength * _trust(error / step**2, picture.variances / step**2))
            trusts = trust.repeat(CELL // 2 if plane else CELL, 1)
            add_pulls(differences, _fixed(FINENESS * light), trusts, SAMPLE_LIMIT * step, pulls[plane], weights[plane])
    planes = []
    for samples, pull, weight in zip(frame, pulls, weights, strict=True):
        change = np.rint(np.divide(pull, FINENESS * weight, dtype=np.float32)).astype(np.int16)
        planes.append((samples + change[: samples.shape[0], : samples.shape[1]]).clip(0, (1 << bit_depth) - 1))
    return Frame(*planes)


def _trust(error: Cells, detail: Cells) -> Cells:
    """Return how far each cell of a neighbouring frame can be trusted, from 0 to 1."""
    return 1 / (1 + error / CELL_TOLERANCE) ** 2 / (1 + (error / (DETAIL_TOLERANCE * detail + 1e-6)) ** 2)


def _fixed(values: Cells) -> Matrix:
    return np.rint(values).astype(np.int32)
