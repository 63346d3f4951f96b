"""The integer DCT-II (H.266 8.7.4), and the scaling that turns a level back into a coefficient (8.7.3).

A transform is two matrix products, one for the rows and one for the columns. It gathers a residual's energy
in a few low frequencies. Of a 64-point transform only the lowest 32 frequencies are kept.
"""

import numpy as np

from minivvc.jit.compiler import Matrix, inline, routine
from minivvc.jit.lanes import LANES, add_up, clamp, load, log2, repeat, scratch, store
from minivvc.standard.unit import CTU_SIZE

MAX_FREQUENCIES = 32
# The step doubles every six QPs. The second row is sqrt(2) larger, for blocks whose area is no square number.
LEVEL_SCALE = ((40, 45, 51, 57, 64, 72), (57, 64, 72, 80, 90, 102))

# The standard's roundings of 64 sqrt(2) cos(k pi / 128), grouped by how often k can be halved.
# fmt: off
_COSINES = {
    1: [91, 90, 90, 90, 88, 87, 86, 84, 83, 81, 79, 77, 73, 71, 69, 65,
        62, 59, 56, 52, 48, 44, 41, 37, 33, 28, 24, 20, 15, 11, 7, 2],
    2: [90, 90, 88, 85, 82, 78, 73, 67, 61, 54, 46, 38, 31, 22, 13, 4],
    4: [90, 87, 80, 70, 57, 43, 25, 9], 8: [89, 75, 50, 18], 16: [83, 36], 32: [64],
}
# fmt: on


def _basis(size: int) -> Matrix:
    """[frequency, position], padded with zeros."""
    quarter = np.zeros(65, np.int32)
    for start, values in _COSINES.items():
        quarter[start : 64 : 2 * start] = values
    half = np.concatenate([quarter[:-1], -quarter[:0:-1]])
    wave = np.concatenate([half, -half])
    basis = np.zeros((MAX_FREQUENCIES, 64), np.int32)
    basis[0, :size] = 64
    for frequency in range(1, min(size, MAX_FREQUENCIES)):
        basis[frequency, :size] = wave[(2 * np.arange(size) + 1) * frequency * (64 // size) % 256]
    return basis


BASES = np.array([_basis(size) for size in (4, 8, 16, 32, 64)])
TRANSPOSED = np.ascontiguousarray(BASES.transpose(0, 2, 1))


@routine
def forward(residual: Matrix, width: int, height: int, bit_depth: int, kept: int, coefficients: Matrix) -> None:
    """Coefficients at 2 ** (15 - bit_depth) / sqrt(width x height) times those of an orthonormal DCT.

    Only the lowest `kept` frequencies in each direction are worked out.
    """
    bits_x, bits_y = log2(width), log2(height)
    kept_x, kept_y = min(width, kept), min(height, kept)
    rows = scratch(CTU_SIZE, MAX_FREQUENCIES)
    _multiply(residual, TRANSPOSED[bits_x - 2], (height, width, kept_x), bits_x + bit_depth - 9, rows)
    _multiply(BASES[bits_y - 2], rows, (kept_y, height, kept_x), bits_y + 6, coefficients)


@routine
def inverse(levels: Matrix, width: int, height: int, qp: int, bit_depth: int, residual: Matrix) -> None:
    """Scale the levels and transform them back. `qp` includes the offset for the bit depth."""
    factor, shift = step_size(qp, width, height, bit_depth)
    coefficients = scratch(MAX_FREQUENCIES, MAX_FREQUENCIES)
    columns = scratch(CTU_SIZE, MAX_FREQUENCIES)
    used_x = used_y = 0  # most levels are zero; only this corner takes part
    for y in range(min(height, MAX_FREQUENCIES)):
        sizes = repeat(0)
        for x in range(0, min(width, MAX_FREQUENCIES), LANES):
            store(coefficients, y, x, repeat(0))
            sizes += clamp(abs(load(levels, y, x)), 0, 1)
        for x in range(min(width, MAX_FREQUENCIES) if add_up(sizes) else 0):
            if levels[y, x]:
                value = (int(levels[y, x]) * factor + (1 << shift - 1)) >> shift
                coefficients[y, x] = min(max(value, -32768), 32767)
                used_x, used_y = max(used_x, x + 1), y + 1
    _multiply(TRANSPOSED[log2(height) - 2], coefficients, (height, used_y, used_x), 7, columns)
    _multiply(columns, BASES[log2(width) - 2], (height, used_x, width), 20 - bit_depth, residual)


@inline
def step_size(qp: int, width: int, height: int, bit_depth: int) -> tuple[int, int]:
    """The quantiser's step, as a factor and a right shift."""
    area_bits = log2(width * height)
    return 16 * LEVEL_SCALE[area_bits & 1][qp % 6] << qp // 6, bit_depth + (area_bits + 1 >> 1) - 5


@routine
def _multiply(a: Matrix, b: Matrix, shape: tuple[int, int, int], shift: int, out: Matrix) -> None:
    """out = a @ b, rounded and kept within 16 bits. Four rows at a time share each load of `b`."""
    rows, terms, columns = shape
    for y in range(0, rows, 4):
        a0, a1, a2, a3 = a[y], a[y + 1], a[y + 2], a[y + 3]
        for x in range(0, columns, LANES):
            sum0 = sum1 = sum2 = sum3 = repeat(1 << shift - 1)
            for k in range(terms):
                term = load(b, k, x)
                sum0, sum1 = sum0 + term * a0[k], sum1 + term * a1[k]
                sum2, sum3 = sum2 + term * a2[k], sum3 + term * a3[k]
            store(out, y, x, clamp(sum0 >> shift, -32768, 32767))
            store(out, y + 1, x, clamp(sum1 >> shift, -32768, 32767))
            store(out, y + 2, x, clamp(sum2 >> shift, -32768, 32767))
            store(out, y + 3, x, clamp(sum3 >> shift, -32768, 32767))
