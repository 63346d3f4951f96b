"""A list of bins. The tuned encoder first lists all syntax in this form, and then prices, writes or traces the list.

A row is one context-coded bin, whose KIND is its context, or a run of bypass bins, whose KIND is negative. A run of
length 0 only tells a reader what follows. Row 0 holds the number of rows in use.
"""

from minivvc.dsp.entropy.cabac import Coder, position, put_bin, put_bypass
from minivvc.jit.compiler import inline, routine
from minivvc.jit.memory import FloatMatrix, Floats, Matrix

KIND, VALUE, BINS, LENGTH = range(4)

MORE = -1  # bins that go on with the element before
ELEMENT = -2  # the start of an element of a CU; BINS holds the number of its name
NODE = -3  # the start of a node of the coding tree
RESIDUAL = -4  # the start of a residual; VALUE is its plane
X_PREFIX, Y_PREFIX, X_SUFFIX, Y_SUFFIX, REMAINDER, WHOLE_LEVEL, SIGN = range(-5, -12, -1)  # a residual's elements


@inline
def add_bin(rows: Matrix, context: int, value: int) -> None:
    row = rows[0, 0]
    rows[row, KIND] = context
    rows[row, VALUE] = value
    rows[0, 0] = row + 1


@inline
def add_bypass(rows: Matrix, kind: int, value: int, bins: int, length: int) -> None:
    rows[rows[0, 0], BINS], rows[rows[0, 0], LENGTH] = bins, length
    add_bin(rows, kind, value)


@routine
def count_bits(rows: Matrix, bin_bits: FloatMatrix) -> float:
    """Return the bits that a list would take."""
    bits = 0.0
    for n in range(1, rows[0, 0]):
        bits += bin_bits[rows[n, KIND], rows[n, VALUE]] if rows[n, KIND] >= 0 else rows[n, LENGTH]
    return bits


@routine
def put_bins(coder: Coder, rows: Matrix, positions: Floats) -> None:
    """Code some rows with CABAC. Unless `positions` is empty, it gets the coder's position after each."""
    for n in range(len(rows)):
        if rows[n, KIND] >= 0:
            put_bin(coder, int(rows[n, KIND]), int(rows[n, VALUE]))
        elif rows[n, LENGTH]:
            put_bypass(coder, int(rows[n, BINS]), int(rows[n, LENGTH]))
        if len(positions):
            positions[n + 1] = position(coder)
