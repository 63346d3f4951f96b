"""Adaptive QP: quantise finely what other pictures will copy.

An error in a still background is inherited by every picture that is predicted from it, so it counts many times
over. An error in splashing water counts once. Working back from the pictures that nothing depends on, each
tile passes a fraction of its propagation cost to the tiles that it is predicted from. That cost is kept as a weight,
which says how many times the tile's error counts. The idea is that of x264's macroblock tree.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.search.hierarchical import TILE
from minivvc.encoder.cascade import step_at
from minivvc.encoder.config import Config
from minivvc.encoder.lookahead.motion import Moments, MotionField, Pyramid, landing, pooled
from minivvc.standard.sequence import MAX_QP
from minivvc.standard.unit import CTU_SIZE

QP_PER_DOUBLING = 3.1  # of the weight: twice the weight of an error calls for half the lambda, or about 3 QPs less
FINER_IF_INTRA = 0.6  # in QPs
HALF_PROPAGATION = 0.11  # the prediction error, in squared quantiser steps, at which half of an error is inherited
SPREAD = 0.9  # how much of its difference from the picture's mean QP a CTU gets; the estimate is rough
MOST_FOR_FAINTNESS = 8  # the greatest weight that a picture gets for its low contrast
MOST_GOPS_TO_COME = 16
# A picture's QP may exceed the one that its references seem to have by the first, and by the second for each time
# that more of it is inherited than is coded.
LEEWAY = 0.5
LEEWAY_IF_INHERITED = 6.0
STILL = 0.25  # a scene is still if the QP that it seems to have has drifted no further since its last intra picture

Tiles = NDArray[Any]  # a number for each tile


class Link(NamedTuple):
    reference: int
    share: Tiles  # of the prediction
    tiles: tuple[Tiles, Tiles]  # the row and the column that it comes from


class Dependence(NamedTuple):
    """How a picture is predicted from its nearest references."""

    error: Tiles  # the mean squared residual
    advantage: Tiles  # the share of intra's error that is saved
    links: list[Link]
    contrast: float

    def rate(self, qp: float, bit_depth: int) -> float:
        """Estimate the bits of a picture's residual, in arbitrary units for each sample.

        A residual takes more as it stands out from the quantiser's step.
        """
        return float(np.log2(1 + self.error / (0.03 * step_at(qp, bit_depth) ** 2)).mean())


def dependence_of(picture: Pyramid, references: dict[int, Pyramid], fields: dict[int, MotionField]) -> Dependence:
    intra_error = pooled(picture.variances) + 1
    if not references:
        return Dependence(intra_error, np.zeros_like(intra_error), [], picture.contrast)
    residuals = [picture.differences(references[number], field) for number, field in fields.items()]
    errors = [pooled(Moments.of(residual).squares) + 1 for residual in residuals]
    error_of_both = pooled(Moments.of(residuals[0] + residuals[-1]).squares) / 4 + 1
    error = np.minimum(np.minimum(errors[0], errors[-1]), error_of_both)
    aptitudes = [1 / each for each in errors]
    links = [
        Link(number, aptitude / sum(aptitudes), landing(field))
        for (number, field), aptitude in zip(fields.items(), aptitudes, strict=True)
    ]
    return Dependence(error, np.maximum(1 - error / intra_error, 0), links, picture.contrast)


class Propagation:
    """How many times the error in each tile counts, and the QPs that follow from that."""

    def __init__(self, config: Config) -> None:
        self._bit_depth = config.options.bit_depth
        self._leaf_qp = config.leaf_qp + 1  # for an error that counts once
        self._opening_qp = config.options.qp + 1  # what a scene's first picture is held to
        self._intra_qp = 0  # of the last intra picture
        self._is_frozen = True  # whether every picture since then repeats its references, to within one level of 8 bits
        self._weights: dict[int, Tiles] = {}
        self._apparent_qps: dict[int, float] = {}  # how good each picture looks, with what it has inherited

    def weigh(self, pictures: dict[int, Dependence], gops_to_come: float) -> None:
        """Propagate each picture's cost to its references. `pictures` are in coding order, and the last goes first."""
        # In a fade, the same error is a larger share of a fainter picture, and grows in those that are made from it.
        boldest = max(each.contrast for each in pictures.values())
        self._weights = {
            number: np.full_like(each.error, min(boldest / each.contrast, MOST_FOR_FAINTNESS))
            for number, each in pictures.items()
        }
        for number, dependence in reversed(pictures.items()):
            weights = self._weights[number]
            if number == max(pictures):
                weights[:] = self._with_future(weights, dependence, gops_to_come)
            passed = weights * self._propagation_fraction(dependence, weights)
            for link in dependence.links:
                if link.reference in self._weights:
                    np.add.at(self._weights[link.reference], link.tiles, passed * link.share)
        self._apparent_qps = dict(sorted(self._apparent_qps.items())[-1:])  # no GOP needs more than the last key's

    def qps(self, number: int, dependence: Dependence, starts_scene: bool) -> NDArray[np.int64]:
        """Return the QP of each CTU. Call this for each picture, in coding order."""
        weights = self._weights[number]
        side = CTU_SIZE // TILE
        padded = np.pad(weights, [(0, -length % side) for length in weights.shape], "edge")
        qps = self._qp(pooled(padded, side))
        if dependence.links:
            self._is_frozen &= bool(dependence.error.mean() <= 1 + 4 ** (self._bit_depth - 8))
            mean = self._kept_steady(number, qps.mean(), dependence)
        else:
            mean = self._intra_kept_steady(number, qps.mean() - FINER_IF_INTRA, starts_scene)
        return np.asarray(np.rint(mean + SPREAD * (qps - qps.mean())).clip(0, MAX_QP), np.int64)

    def _with_future(self, own: Tiles, key: Dependence, gops_to_come: float) -> Tiles:
        """Return the last key picture's weights, as if later GOPs depended on it as much as its own GOP does."""
        weights = own
        for _ in range(min(ceil(gops_to_come), MOST_GOPS_TO_COME)):
            weights = own + min(gops_to_come, 1) * (own - 1 + self._propagation_fraction(key, weights) * weights)
        return weights

    def _kept_steady(self, number: int, qp: float, dependence: Dependence) -> int:
        """Limit an inter picture's QP. A coarse one shows only in a picture that cannot copy good references."""
        inherited = sum(self._apparent_qps[link.reference] * float(link.share.mean()) for link in dependence.links)
        fraction = float(self._propagation_fraction(dependence, self._weights[number]).mean())
        qp = round(min(qp, inherited + LEEWAY + LEEWAY_IF_INHERITED * fraction / (1.001 - fraction)))
        self._apparent_qps[number] = min(qp, fraction * inherited + (1 - fraction) * qp)
        return qp

    def _intra_kept_steady(self, number: int, qp: float, starts_scene: bool) -> int:
        """Limit an intra picture's QP, so that it looks no worse than the last key picture.

        In a still scene, the two should look the same.
        """
        before = self._opening_qp if starts_scene else self._apparent_qps[max(self._apparent_qps)]
        if starts_scene or not (self._is_frozen or abs(before - self._intra_qp) <= STILL):
            self._intra_qp = round(min(qp, before))
        self._is_frozen = True
        self._apparent_qps[number] = self._intra_qp
        return self._intra_qp

    def _qp(self, weights: Tiles) -> Tiles:
        return self._leaf_qp - QP_PER_DOUBLING * np.log2(weights)

    def _propagation_fraction(self, dependence: Dependence, weights: Tiles) -> Tiles:
        """Return the share of each tile's error that comes from its references.

        It is small where intra would do as well, or where the residual is large enough to be coded anyway.
        """
        tolerance: Tiles = HALF_PROPAGATION * step_at(self._qp(weights), self._bit_depth) ** 2
        return np.asarray(dependence.advantage / (1 + dependence.error / tolerance))
