"""The twin of `standard.transform`: `forward` is `forward_transform`, and `inverse` is `inverse_transform`.

`inverse` starts from levels, so it does `dequantise` too. Both directions save time by leaving out what is known to be
zero: `forward` can stop at a low frequency, and `inverse` takes only the corner of the block that has levels.
"""

import numpy as np

from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, add_up, clamp, load, repeat, scratch, store
from minivvc.jit.memory import Matrix
from minivvc.standard.integers import log2
from minivvc.standard.quantisation import step_size
from minivvc.standard.transform import MAX_FREQUENCIES, dct_matrix
from minivvc.standard.unit import CTU_SIZE

inline(step_size)


def _basis(size: int) -> Matrix:
    """Pad a transform's matrix with zeros, so that those of all sizes fit into one array."""
    basis = np.zeros((MAX_FREQUENCIES, CTU_SIZE), np.int32)
    basis[:size, :size] = dct_matrix(size)[:MAX_FREQUENCIES]
    return basis


BASES = np.array([_basis(size) for size in (4, 8, 16, 32, 64)])
TRANSPOSED = np.ascontiguousarray(BASES.transpose(0, 2, 1))


@routine
def forward(residual: Matrix, width: int, height: int, bit_depth: int, kept: int, coefficients: Matrix) -> None:
    """Compute coefficients at 2 ** (15 - bit_depth) / sqrt(width x height) times those of an orthonormal DCT.

    Only the lowest `kept` frequencies in each direction are worked out.
    """
    bits_x, bits_y = log2(width), log2(height)
    kept_x, kept_y = min(width, kept), min(height, kept)
    rows = scratch(CTU_SIZE, MAX_FREQUENCIES)
    _multiply(residual, TRANSPOSED[bits_x - 2], (height, width, kept_x), bits_x + bit_depth - 9, rows)
    _multiply(BASES[bits_y - 2], rows, (kept_y, height, kept_x), bits_y + 6, coefficients)


@routine
def inverse(levels: Matrix, width: int, height: int, qp: int, bit_depth: int, residual: Matrix) -> None:
    """Scale the levels and transform them back."""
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


@routine
def _multiply(a: Matrix, b: Matrix, shape: tuple[int, int, int], shift: int, out: Matrix) -> None:
    """Compute out = a @ b, rounded and kept within 16 bits. Four rows at a time share each load of `b`."""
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
