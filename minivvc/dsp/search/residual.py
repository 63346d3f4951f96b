"""From a prediction to a reconstruction: subtract, transform, quantise, count the bits, and undo it all."""

from typing import NamedTuple

from minivvc.bitstream.contexts import FIRST
from minivvc.dsp import transform
from minivvc.dsp.entropy.bins import count_bits
from minivvc.dsp.entropy.residual import MAX_ROWS, residual_coding
from minivvc.dsp.entropy.residual_contexts import clear
from minivvc.dsp.search.copying import copy
from minivvc.dsp.search.distortion import sse
from minivvc.dsp.search.rdoq import choose_levels, round_levels
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, clamp, load, scratch, store
from minivvc.jit.memory import FloatMatrix, Matrices, Matrix
from minivvc.standard.quantisation import step_size
from minivvc.standard.transform import MAX_FREQUENCIES
from minivvc.standard.unit import CTU_SIZE

FEWEST_BITS = 8  # that a residual can cost
# A residual whose mean square is less than this many squared steps has next to no levels beyond the lowest 8
# frequencies. One with three times that has few beyond 16.
FAINT = 0.008
CBF_CONTEXTS = (FIRST["tu_y_coded_flag"], FIRST["tu_cb_coded_flag"], FIRST["tu_cr_coded_flag"])


class Quantiser(NamedTuple):
    luma_qp: int
    chroma_qp: int
    lagrangian: float  # lambda: the squared error that one bit is worth
    chroma_weight: float  # how much a squared error in chroma counts
    bit_depth: int
    rdoq: bool
    bin_bits: FloatMatrix


class Trial(NamedTuple):
    """The three planes of a CU under one mode."""

    original: Matrices
    prediction: Matrices
    levels: Matrices
    reconstruction: Matrices


@inline
def _subtract(original: Matrix, prediction: Matrix, width: int, height: int, out: Matrix) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            store(out, y, x, load(original, y, x) - load(prediction, y, x))


@inline
def _add(prediction: Matrix, residual: Matrix, width: int, height: int, bit_depth: int, out: Matrix) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            store(out, y, x, clamp(load(prediction, y, x) + load(residual, y, x), 0, (1 << bit_depth) - 1))


@routine
def _code_plane(trial: Trial, plane: int, width: int, height: int, error: float, quantiser: Quantiser) -> float:
    """Fill in a plane's levels and reconstruction, and return the levels' bits: 0 if all are zero."""
    residual = scratch(CTU_SIZE, CTU_SIZE)
    coefficients = scratch(MAX_FREQUENCIES, MAX_FREQUENCIES)
    prediction = trial.prediction[plane]
    levels = trial.levels[plane]
    depth = quantiser.bit_depth
    qp = quantiser.chroma_qp if plane else quantiser.luma_qp
    factor, shift = step_size(qp, width, height, depth)
    step = factor / (1 << shift)
    squared_step = step * step * (width * height) / (1 << 2 * (15 - depth))  # in samples

    _subtract(trial.original[plane], prediction, width, height, residual)
    power = error / (squared_step * width * height)
    kept = 8 if power < FAINT else 16 if power < 3 * FAINT else MAX_FREQUENCIES
    if kept < min(max(width, height), MAX_FREQUENCIES):
        clear(coefficients, width, height, 0)
    transform.forward(residual, width, height, depth, kept, coefficients)

    worth = (quantiser.chroma_weight if plane else 1.0) * squared_step / quantiser.lagrangian
    bits = 0.0
    if quantiser.rdoq:
        bits = choose_levels(coefficients, (width, height), plane == 0, step, worth, quantiser.bin_bits, levels)
    elif round_levels(coefficients, (width, height), step, levels):
        bins = scratch(MAX_ROWS, 4)
        bins[0, 0] = 1
        residual_coding(levels, width, height, plane == 0, bins)
        bits = count_bits(bins, quantiser.bin_bits)
    if bits:
        transform.inverse(levels, width, height, qp, depth, residual)
        _add(prediction, residual, width, height, depth, trial.reconstruction[plane])
    return bits


@routine
def code_residual(trial: Trial, quantiser: Quantiser, planes: int) -> tuple[float, float, float, int]:
    """Quantise the residual of the planes in the mask `planes`, and drop each one that does not pay.

    Returns the prediction's distortion, the reconstruction's, the levels' bits, and the cbf of the planes kept.
    """
    _, luma_height, luma_width = trial.original.shape
    predicted = reconstructed = bits = 0.0
    cbf = 0
    for plane in range(3):
        half, weight = (1, quantiser.chroma_weight) if plane else (0, 1.0)
        original = trial.original[plane]
        width, height = luma_width >> half, luma_height >> half
        error = weight * sse(original, trial.prediction[plane], width, height)
        predicted += error
        is_hopeful = planes >> plane & 1 and error > FEWEST_BITS * quantiser.lagrangian
        if level_bits := _code_plane(trial, plane, width, height, error / weight, quantiser) if is_hopeful else 0.0:
            remaining = weight * sse(original, trial.reconstruction[plane], width, height)
            flag = quantiser.bin_bits[CBF_CONTEXTS[plane] + (cbf >> 1 if plane == 2 else 0)]
            if remaining + quantiser.lagrangian * (level_bits + flag[1] - flag[0]) < error:
                error = remaining
                bits += level_bits
                cbf |= 1 << plane
        reconstructed += error
    for plane in range(3 if cbf else 0):
        if not cbf >> plane & 1:
            half = 1 if plane else 0
            copy(trial.prediction[plane], luma_width >> half, luma_height >> half, trial.reconstruction[plane])
    return predicted, reconstructed, bits, cbf
