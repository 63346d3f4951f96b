"""From a prediction to a reconstruction: subtract, transform, quantise, count the bits, and undo it all."""

from typing import NamedTuple

from minivvc.bitstream.contexts import FIRST
from minivvc.bitstream.residual import MAX_ROWS, price, residual_coding
from minivvc.encoder.kernels.distortion import sse
from minivvc.encoder.kernels.rdoq import choose_levels
from minivvc.jit.compiler import FloatMatrix, Matrices, Matrix, inline, kernel
from minivvc.jit.lanes import LANES, clamp, load, scratch, store
from minivvc.standard import transform

CODED_FLAGS = (FIRST["tu_y_coded_flag"], FIRST["tu_cb_coded_flag"], FIRST["tu_cr_coded_flag"])


class Quantiser(NamedTuple):
    luma_qp: int
    chroma_qp: int
    bit_depth: int
    lagrangian: float  # lambda: the squared error that one bit is worth
    chroma_weight: float  # how much a squared error in chroma counts
    prices: FloatMatrix


class Trial(NamedTuple):
    """The three planes of a CU under one mode."""

    original: Matrices
    prediction: Matrices
    levels: Matrices
    reconstruction: Matrices


@inline
def _subtract(original: Matrix, prediction: Matrix, size: int, out: Matrix) -> None:
    for y in range(size):
        for x in range(0, size, LANES):
            store(out, y, x, load(original, y, x) - load(prediction, y, x))


@inline
def _add(prediction: Matrix, residual: Matrix, size: int, bit_depth: int, out: Matrix) -> None:
    for y in range(size):
        for x in range(0, size, LANES):
            store(out, y, x, clamp(load(prediction, y, x) + load(residual, y, x), 0, (1 << bit_depth) - 1))


@kernel
def code_residual(trial: Trial, size: int, quantiser: Quantiser, planes: int) -> tuple[float, float, float, int]:
    """Quantise the residual of the planes in the mask `planes`, and drop each one that does not pay.

    Returns the prediction's distortion, the reconstruction's, the levels' bits, and the mask of planes kept.
    """
    residual, coefficients, bins = scratch(64, 64), scratch(32, 32), scratch(MAX_ROWS, 4)
    depth, prices = quantiser.bit_depth, quantiser.prices
    predicted = reconstructed = bits = 0.0
    coded = 0
    for plane in range(3):
        original, prediction, levels = trial.original[plane], trial.prediction[plane], trial.levels[plane]
        side, weight = (size >> 1, quantiser.chroma_weight) if plane else (size, 1.0)
        qp = (quantiser.chroma_qp if plane else quantiser.luma_qp) + 6 * (depth - 8)
        error = weight * sse(original, prediction, side)
        predicted += error
        if planes >> plane & 1 and error > 8 * quantiser.lagrangian:  # no level costs fewer bits than that
            _subtract(original, prediction, side, residual)
            transform.forward(residual, side, depth, coefficients)
            factor, shift = transform.step_size(qp, side, depth)
            step, sample_step = factor / (1 << shift), factor / 1024
            worth = weight * sample_step * sample_step / quantiser.lagrangian
            if choose_levels(coefficients, side, plane == 0, step, worth, prices, levels):
                residual_coding(levels, side, plane == 0, bins)
                level_bits = price(bins, prices)
                transform.inverse(levels, side, qp, depth, residual)
                _add(prediction, residual, side, depth, trial.reconstruction[plane])
                remaining = weight * sse(original, trial.reconstruction[plane], side)
                flag = prices[CODED_FLAGS[plane] + (coded >> 1 if plane == 2 else 0)]
                if remaining + quantiser.lagrangian * (level_bits + flag[1] - flag[0]) < error:
                    error, bits, coded = remaining, bits + level_bits, coded | 1 << plane
        reconstructed += error
    return predicted, reconstructed, bits, coded
