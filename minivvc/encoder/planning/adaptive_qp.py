"""Adaptive QP: quantise finely what other pictures will copy.

An error in a still background is inherited by every picture that is predicted from it, so it counts many times
over. An error in splashing water counts once. Working back from the pictures that nothing depends on, each
tile hands its importance to the tiles that it is predicted from, in so far as it will rely on them. The idea is
that of x264's macroblock tree.
"""

from math import ceil
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from minivvc.encoder.kernels.tracking import TILE
from minivvc.encoder.planning.tracker import Field, Samples, tile_means
from minivvc.encoder.rates import step_at
from minivvc.standard.unit import CTU_SIZE

QP_PER_DOUBLING = 3.0  # of importance: twice the weight of an error calls for half the lambda
HALF_RELIANCE = 0.1  # the prediction error, in squared quantiser steps, at which half of an error is inherited
FURTHEST_GOPS = 16  # looked into the future, on the guess that it is like the present


class Importance:
    """How many times the error in each tile of a GOP counts. `cascade` has the usual QP of each POC."""

    def __init__(self, cascade: dict[int, int], tiles: tuple[int, int], bit_depth: int) -> None:
        self._weights = {poc: np.ones(tiles) for poc in cascade}
        self._coarsest, self._mean_qp, self._bit_depth = max(cascade.values()), fmean(cascade.values()), bit_depth

    def pass_on(
        self, poc: int, luma: Samples, predictions: dict[int, Samples], fields: dict[int, Field], gops_to_come: float
    ) -> None:
        """Credit a picture's references, once all that depend on it have credited it."""
        original, weights = luma.astype(np.float32), self._weights[poc]
        residuals = [original - prediction for prediction in predictions.values()]
        errors = [tile_means(residual**2) + 1 for residual in residuals]
        error = np.minimum(np.minimum(errors[0], errors[-1]), tile_means((residuals[0] + residuals[-1]) ** 2) / 4 + 1)
        intra_error = tile_means(tile_means(original**2, TILE // 2) - tile_means(original, TILE // 2) ** 2, 2) + 1

        def reliance() -> NDArray[np.float64]:
            """Little where intra would do as well, or where the residual is large enough to be coded anyway."""
            step = step_at(self._coarsest - QP_PER_DOUBLING * np.log2(weights), self._bit_depth)
            return np.maximum(1 - error / intra_error, 0) / (1 + error / (HALF_RELIANCE * step**2))  # type: ignore[no-any-return]

        own = weights.copy()
        for _ in range(min(ceil(gops_to_come), FURTHEST_GOPS)):  # the next GOP will lean on it as this one does
            weights[:] = own + min(gops_to_come, 1) * (own - 1 + reliance() * weights)

        passed = weights * reliance() / sum(1 / each for each in errors)
        rows, columns = np.indices(weights.shape)
        for (reference, field), each in zip(fields.items(), errors, strict=True):
            if reference in self._weights:
                y = (rows + np.rint(field[..., 1] / (4 * TILE)).astype(int)).clip(0, rows.max())
                x = (columns + np.rint(field[..., 0] / (4 * TILE)).astype(int)).clip(0, columns.max())
                np.add.at(self._weights[reference], (y, x), passed / each)

    def qps(self, poc: int) -> NDArray[np.int64]:
        """By CTU. Over the whole GOP, they average to what the cascade's do."""
        mean = fmean(self._offsets(each).mean() for each in self._weights)
        offsets = self._offsets(poc) - mean + self._mean_qp
        return np.rint(offsets - offsets.mean() + round(offsets.mean())).astype(np.int64)  # type: ignore[no-any-return]

    def _offsets(self, poc: int) -> NDArray[np.float64]:
        weights, side = self._weights[poc], CTU_SIZE // TILE
        padded = np.pad(weights, [(0, -length % side) for length in weights.shape], "edge")
        return -QP_PER_DOUBLING * np.log2(tile_means(padded, side), dtype=np.float64)
