"""The arithmetic coder of CABAC (context-adaptive binary arithmetic coding), the inverse of H.266 9.3.4.3.

Every syntax element is first turned into yes-or-no decisions, called bins. The code for a whole slice is then one
number inside an interval. Each bin splits the interval in proportion to its probability, and keeps its own part.
A likely bin hardly narrows the interval, so it costs only a fraction of a bit.
"""

from math import log2
from numbers import Real
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from minivvc.common.errors import UsageError, whole_number
from minivvc.standard import checks
from minivvc.standard.integers import Array

Integers = TypeVar("Integers", int, Array)

FIRST_RANGE = 510
# The bits that a bin of probability (n + 1/2) / 512 costs. Multiples of 1/1024 add up exactly on every machine.
ENTROPY = np.round(-1024 * np.log2((np.arange(512) + 0.5) / 512)) / 1024


def adaptation_shifts(shift_idx: Integers) -> tuple[Integers, Integers]:
    """9.3.4.3.2.2: return the shifts of a context's two estimates. Each remembers about 2**shift bins."""
    fast = (shift_idx >> 2) + 2
    return fast, fast + 3 + (shift_idx & 3)


class Context:
    """The probability that a kind of bin is 1. It is the mean of two estimates, which learn at different rates."""

    def __init__(self, probability: int, shift_idx: int) -> None:
        """The first `probability` is in 128ths."""
        self.fast = probability << 3  # in 10 bits
        self.slow = probability << 7  # in 14 bits
        self.fast_shift, self.slow_shift = adaptation_shifts(shift_idx)

    @property
    def probability(self) -> int:
        """Return the probability of a 1, in 32768ths."""
        return 16 * self.fast + self.slow

    def bits(self, value: int) -> float:
        """Return what a bin would cost now."""
        index = self.probability >> 6
        return float(ENTROPY[index if value else 511 - index])

    def divide(self, whole_range: int) -> tuple[int, int]:
        """9.3.4.3.2: return the likely value, and the part of a range that the other value gets."""
        likely = self.probability >> 14
        unlikely_probability = 32767 - self.probability if likely else self.probability
        return likely, ((whole_range >> 5) * (unlikely_probability >> 9) >> 1) + 4  # a rough product of the two

    def update(self, value: int) -> None:
        """9.3.4.3.2.2: move both estimates a little toward the bin that has just been coded."""
        self.fast += (1023 * value >> self.fast_shift) - (self.fast >> self.fast_shift)
        self.slow += (16383 * value >> self.slow_shift) - (self.slow >> self.slow_shift)


class ArithmeticEncoder:
    """The interval reaches from `low` to `low + range`, in units of 2**-length.

    `low` is one of Python's unlimited integers, and in the end it is the code itself. A production encoder keeps only
    its last few bits in a register, and writes the others out as they settle.
    """

    def __init__(self) -> None:
        self.low = 0
        self.range = FIRST_RANGE
        self.length = 9
        self.bins = 0

    def encode(self, context: Context, value: int) -> None:
        """9.3.4.3.2: code a bin. The likely value has the lower part of the interval, and the other has the rest."""
        likely, unlikely_range = context.divide(self.range)
        if value == likely:
            self.range -= unlikely_range
        else:
            self.low += self.range - unlikely_range
            self.range = unlikely_range
        while self.range < 256:  # renormalisation: take finer units, so that the range has nine bits again
            self.low *= 2
            self.range *= 2
            self.length += 1
        self.bins += 1
        context.update(value)

    def encode_bypass(self, value: int) -> None:
        """9.3.4.3.4: code a bin without a context. It takes one half of the interval, and so costs exactly one bit."""
        self.low = 2 * self.low + value * self.range
        self.length += 1
        self.bins += 1

    def finish(self) -> bytes:
        """9.3.4.3.5: code the bin that ends a slice, which has the top two values. The code's last bit is a 1."""
        code = (self.low + self.range - 2) | 1
        padding = -self.length % 8
        return (code << padding).to_bytes((self.length + padding) // 8)


class CodedBins(NamedTuple):
    """The result of `code_bins`. Entry n of each array is the state after n bins, so entry 0 is the start."""

    data: bytes  # the code
    probability: NDArray[np.float64]  # that the next bin is 1
    low: NDArray[np.float64]  # the lower end of the interval, between 0 and 1
    width: NDArray[np.float64]  # of the interval
    bits: NDArray[np.float64]  # spent so far


def code_bins(bins: ArrayLike, probability: float = 0.5, *, shift_idx: int = 8, bypass: bool = False) -> CodedBins:
    """Code a list of zeros and ones with one CABAC context, and record every step (H.266 9.3.4.3).

    The context starts with this `probability` of a 1, rounded to 128ths. `shift_idx` is from 0, for a context that
    learns quickly, to 15. With `bypass` there is no context, and each bin costs one bit.

    The result has the code as `data`, and four arrays of length len(bins) + 1, from before the first bin to after the
    last: the `probability` of a 1, the interval's `low` end and its `width`, both within 0 to 1, and the `bits` so far.

    >>> from minivvc.standard import code_bins
    >>> coded = code_bins([1, 1, 1, 0], probability=0.75)
    >>> coded.probability.round(2)
    array([0.75, 0.76, 0.77, 0.77, 0.75])
    >>> coded.width.round(2)
    array([1.  , 0.77, 0.59, 0.46, 0.1 ])
    >>> coded.bits.round(1)
    array([0. , 0.4, 0.8, 1.1, 3.3])
    """
    values = checks.integers("the bins", bins, 1).tolist()
    if not set(values) <= {0, 1}:
        raise UsageError(f"each bin must be 0 or 1, not {next(value for value in values if value not in (0, 1))}")
    if not (isinstance(probability, Real) and 0 < probability < 1):
        raise UsageError(f"the probability must lie between 0 and 1, not {probability!r}")
    context = Context(min(max(round(128 * probability), 1), 127), whole_number("shift_idx", shift_idx, 0, 15))
    encoder = ArithmeticEncoder()

    def state() -> tuple[float, float, float, float]:
        whole = 2**encoder.length
        bits = encoder.length - 9 + log2(FIRST_RANGE / encoder.range)
        return 0.5 if bypass else context.probability / 32768, encoder.low / whole, encoder.range / whole, bits

    states = [state()]
    for value in values:
        if bypass:
            encoder.encode_bypass(value)
        else:
            encoder.encode(context, value)
        states.append(state())
    return CodedBins(encoder.finish(), *np.array(states).T)
