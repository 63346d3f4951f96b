"""The motion-compensated temporal filter (MCTF): average a picture with its neighbours before it is coded.

A picture that others are predicted from serves them best if it holds what they have in common, and not its own
noise, which is dear to code and of no use to them. A decoder knows nothing of this, and quality is still
measured against the unfiltered source.
"""

import numpy as np

from minivvc.encoder.kernels.tracking import MEASURED, TILE
from minivvc.encoder.planning.tracker import Source, tile_means
from minivvc.encoder.rates import step_at
from minivvc.frame import Frame

# By temporal layer: the neighbours on each side, and the most that one can weigh. Higher layers are left alone.
REACHES, STRENGTHS = (3, 2, 2, 1), (1.0, 1.0, 0.6, 0.4)
# A neighbour's weight falls to a quarter where the squared difference, in squared quantiser steps, is so large:
AREA_TOLERANCE = 0.12  # on average over a quarter of a tile
SAMPLE_TOLERANCE = 1.4  # at the sample itself


def filtered(picture: Source, neighbours: list[Source], layer: int, qp: float, bit_depth: int) -> Frame:
    squared_step = float(step_at(qp, bit_depth)) ** 2
    pulls = [np.zeros(picture.tiles(plane).shape, np.float32) for plane in range(3)]
    totals = [np.ones_like(pull) for pull in pulls]
    for neighbour in neighbours:
        field = picture.motion_into(neighbour, MEASURED)
        for plane in range(3):
            difference = (neighbour.moved(field, plane) - picture.tiles(plane)).astype(np.float32)
            error, side = difference**2 / squared_step, TILE // 4 if plane else TILE // 2
            if plane == 0:
                trust = STRENGTHS[layer] / (1 + tile_means(error, side) / AREA_TOLERANCE) ** 2
            weight = trust.repeat(side, 0).repeat(side, 1) / (1 + error / SAMPLE_TOLERANCE) ** 2
            pulls[plane] += weight * difference
            totals[plane] += weight
    planes = []
    for samples, pull, total in zip(picture.frame, pulls, totals, strict=True):
        change = np.rint(pull / total)[: samples.shape[0], : samples.shape[1]]
        planes.append((samples + change).clip(0, (1 << bit_depth) - 1).astype(np.int16))
    return Frame(*planes)
