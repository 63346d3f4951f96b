"""The motion-compensated temporal filter (MCTF): average a picture with its neighbours before it is coded.

A picture that others are predicted from serves them best if it holds what they have in common, and not its own
noise, which is dear to code and of no use to them. A decoder knows nothing of this, and quality is still
measured against the unfiltered source.
"""

from typing import NamedTuple

import numpy as np

from minivvc.encoder.kernels.tracking import MEASURED, TILE
from minivvc.encoder.planning.brief import Brief
from minivvc.encoder.planning.cascade import leaf_qp, step_at
from minivvc.encoder.planning.gop import Plan
from minivvc.encoder.planning.tracker import Source, spread_over, tile_means
from minivvc.frame import Frame

LONGEST_REACH = 3
# A neighbour's weight falls to a quarter where the squared difference, in squared steps of the coarsest quantiser, is:
AREA_TOLERANCE = 0.087  # on average over a quarter of a tile
SAMPLE_TOLERANCE = 1.0  # at the sample itself
# It also halves where the difference is this many times the area's own detail: that is other content, and not noise.
DETAIL_TOLERANCE = 2.0


class Setting(NamedTuple):
    reach: int  # the neighbours on each side
    strength: float  # the most that one of them can weigh


def setting_for(plan: Plan) -> Setting | None:
    """The further a picture is from its references, the more pictures are made from it."""
    if plan.layer == 0:
        return Setting(LONGEST_REACH, 1.0)
    distance = min(abs(plan.number - side[0]) for side in plan.references)
    if distance > 8:
        return Setting(2, 1.0)
    if distance > 4:
        return Setting(2, 0.6)
    return Setting(1, 0.4) if distance > 2 else None


def filtered(picture: Source, neighbours: list[Source], strength: float, brief: Brief) -> Frame:
    squared_step = float(step_at(leaf_qp(brief), brief.bit_depth)) ** 2
    pulls = [np.zeros(picture.tiles(plane).shape, np.float32) for plane in range(3)]
    totals = [np.ones_like(pull) for pull in pulls]
    luma = picture.tiles().astype(np.float32)
    detail = (tile_means(luma**2, TILE // 2) - tile_means(luma, TILE // 2) ** 2).clip(0) / squared_step
    for neighbour in neighbours:
        field = picture.motion_into(neighbour, MEASURED)
        for plane in range(3):
            tile = TILE // 2 if plane else TILE
            difference = (neighbour.moved(field, plane) - picture.tiles(plane)).astype(np.float32)
            difference -= spread_over(tile_means(difference, tile), tile)  # a change of light is not noise either
            error = difference**2 / squared_step
            if plane == 0:
                area = tile_means(error, tile // 2)
                trust = strength / (1 + area / AREA_TOLERANCE) ** 2
                trust /= 1 + (area / (DETAIL_TOLERANCE * detail + 1e-6)) ** 2
            weight = spread_over(trust, tile // 2) / (1 + error / SAMPLE_TOLERANCE) ** 2
            pulls[plane] += weight * difference
            totals[plane] += weight
    planes = []
    for samples, pull, total in zip(picture.frame, pulls, totals, strict=True):
        change = np.rint(pull / total)[: samples.shape[0], : samples.shape[1]]
        planes.append((samples + change).clip(0, (1 << brief.bit_depth) - 1).astype(np.int16))
    return Frame(*planes)
