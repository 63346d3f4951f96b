"""The twin of `standard.cabac`: a `Coder` is its `ArithmeticEncoder` together with all of a slice's contexts.

The definition keeps the interval's low end as one ever longer number. Here only its last few bits stay in a register.
Each byte above those is written as soon as it is complete, and a later carry is added to the bytes already written.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from minivvc.bitstream.contexts import SHIFT_INDICES, initial_probabilities
from minivvc.jit.compiler import inline, routine
from minivvc.jit.memory import Bytes, FloatMatrix, Ints, Matrix
from minivvc.standard.cabac import ENTROPY, FIRST_RANGE, adaptation_shifts

# Registers: the interval's low end and its 9-bit width, the bits of LOW above those nine, bytes out, bins in.
LOW, RANGE, HELD, WRITTEN, BINS = range(5)

# A context is a row with the four fields of a `standard.cabac.Context`.
FAST, SLOW, FAST_SHIFT, SLOW_SHIFT = range(4)


class Coder(NamedTuple):
    contexts: Matrix
    registers: Ints
    output: Bytes


def initial_contexts(is_intra: bool, qp: int) -> Matrix:
    probabilities = initial_probabilities(is_intra, qp)
    return np.stack([probabilities << 3, probabilities << 7, *adaptation_shifts(SHIFT_INDICES)], axis=1).astype(
        np.int32
    )


def new_coder(contexts: Matrix, capacity: int) -> Coder:
    return Coder(contexts, np.array([0, FIRST_RANGE, 0, 0, 0], np.int32), np.empty(capacity, np.uint8))


@inline
def _chance_of_one(context: Ints) -> int:
    """Return the probability of a 1, in 32768ths."""
    return int(16 * context[FAST] + context[SLOW])


@inline
def _shift_out(coder: Coder, count: int, addend: int) -> None:
    """Scale the interval up by `count` bits, raise its low end, and write a byte if one is ready."""
    registers = coder.registers
    output = coder.output
    low = (int(registers[LOW]) << count) + addend
    held = int(registers[HELD]) + count
    if held >= 8:
        byte = low >> held + 1
        position = registers[WRITTEN]
        low = low & (2 << held) - 1
        held -= 8
        output[position] = byte & 255
        while byte > 255:  # carry into the bytes already written
            position -= 1
            byte = int(output[position]) + 1
            output[position] = byte & 255
        registers[WRITTEN] += 1
    registers[LOW], registers[HELD] = low, held


@routine
def put_bin(coder: Coder, index: int, value: int) -> None:
    """Code one bin with a context, and let the context learn from it."""
    context = coder.contexts[index]
    registers = coder.registers
    chance = _chance_of_one(context)
    width = int(registers[RANGE])
    likely = chance >> 14
    unlikely_width = ((width >> 5) * ((32767 - chance if likely else chance) >> 9) >> 1) + 4
    width -= unlikely_width
    if value != likely:
        registers[LOW] += width
        width = unlikely_width
    count = 0
    while width << count < 256:
        count += 1
    registers[RANGE] = width << count
    registers[BINS] += 1
    _shift_out(coder, count, 0)
    context[FAST] += (1023 * value >> context[FAST_SHIFT]) - (context[FAST] >> context[FAST_SHIFT])
    context[SLOW] += (16383 * value >> context[SLOW_SHIFT]) - (context[SLOW] >> context[SLOW_SHIFT])


@routine
def put_bypass(coder: Coder, bins: int, length: int) -> None:
    """Code `length` equally likely bins, highest first."""
    for position in range(length - 1, -1, -1):
        _shift_out(coder, 1, int(coder.registers[RANGE]) * (bins >> position & 1))
    coder.registers[BINS] += length


@routine
def position(coder: Coder) -> float:
    """Return the bits spent so far, with the fraction that the narrowed interval stands for."""
    registers = coder.registers
    return float(8 * int(registers[WRITTEN]) + int(registers[HELD]) + log2(FIRST_RANGE / registers[RANGE]))


@routine
def terminate(coder: Coder) -> int:
    """Code end_of_slice_one_bit and the stop bit, fill the last byte, and return the length."""
    registers = coder.registers
    registers[LOW] = (registers[LOW] + registers[RANGE] - 2) | 1  # that bin owns the interval's top two values
    for _ in range((registers[HELD] + 16) // 8):
        _shift_out(coder, 8, 0)
    return int(registers[WRITTEN])


@routine
def estimate_bits(contexts: Matrix, bin_bits: FloatMatrix) -> None:
    """Fill `bin_bits[context, bin]` with the bits that each bin would cost now."""
    for index in range(len(contexts)):
        chance = _chance_of_one(contexts[index]) >> 6
        bin_bits[index, 0], bin_bits[index, 1] = ENTROPY[511 - chance], ENTROPY[chance]
