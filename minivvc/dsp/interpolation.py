"""The twin of `standard.interpolation`: `interpolate` is its namesake, and `blend` is `weighted_average`.

The filter uses the CPU's packed 16-bit multiply-add, which applies two taps to two neighbouring samples in each lane.
A load that starts at an even column so gives eight even outputs, and one that starts a column later gives the odd ones.
The two sets stay apart until the end, when they are interleaved. For the vertical pass, each filtered row is packed
together with the row above it. A pass whose phase is zero is left out.
"""

from typing import NamedTuple

from minivvc.dsp.border import locate
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, Lanes, clamp, load, repeat, scratch, store
from minivvc.jit.memory import Matrix, Plane, PlanesList
from minivvc.jit.pairs import PAIRED, in_pairs, interleave, load_pairs, multiply_pairs, pair
from minivvc.standard.filters import CHROMA_TAPS, LUMA_TAPS, MOST_TAPS
from minivvc.standard.interpolation import PRECISION
from minivvc.standard.motion import Vector
from minivvc.standard.unit import CTU_SIZE, Block

FILTERED_ROWS = CTU_SIZE + MOST_TAPS
LUMA_PAIRS, CHROMA_PAIRS = in_pairs(LUMA_TAPS), in_pairs(CHROMA_TAPS)


class References(NamedTuple):
    """The decoded pictures, and which of them the current picture's lists name."""

    pictures: PlanesList  # [slot, plane, row, column], with a border
    slots: Matrix  # [list, ref]
    width: int
    height: int
    bit_depth: int


class Window(NamedTuple):
    """Where a vector leads in a stored plane: a block of whole samples, and the fraction of one beyond it."""

    block: Block
    phase_x: int
    phase_y: int


inline(locate)


@inline
def window_of(references: References, block: Block, vector: Vector, plane: int) -> Window:
    half = 1 if plane else 0  # chroma has half the samples, so the same vector counts 1/32 of them
    width, height = block.width >> half, block.height >> half
    fraction = (16 << half) - 1
    x = locate((block.x >> half) + (vector.x >> 4 + half), width, references.width >> half)
    y = locate((block.y >> half) + (vector.y >> 4 + half), height, references.height >> half)
    return Window(Block(x, y, width, height), vector.x & fraction, vector.y & fraction)


@inline
def fetch(references: References, block: Block, which: int, vector: Vector, plane: int, out: Matrix) -> None:
    """Put one list's 14-bit prediction in `out`."""
    samples = references.pictures[references.slots[which, vector.ref], plane]
    interpolate(samples, window_of(references, block, vector, plane), plane, references.bit_depth, out)


@routine
def interpolate(samples: Plane, window: Window, plane: int, bit_depth: int, out: Matrix) -> None:
    """Filter sixteen columns at a time, so `out` needs room for that many."""
    if plane:  # two copies of the loops, each compiled for a constant number of taps
        _interpolate(samples, window, CHROMA_PAIRS, bit_depth, out)
    else:
        _interpolate(samples, window, LUMA_PAIRS, bit_depth, out)


@inline
def _interpolate(samples: Plane, window: Window, filters: Matrix, bit_depth: int, out: Matrix) -> None:
    (left, top, width, height), phase_x, phase_y = window
    taps = 2 * filters.shape[1]
    before = taps // 2 - 1
    rows = scratch(FILTERED_ROWS, PAIRED)  # each paired with the one above it: the even columns, then the odd ones
    for x in range(0, width, PAIRED):
        if not phase_y:
            for y in range(height):
                _store_in_order(out, y, x, _filter_row(samples, top + y, left + x, filters, phase_x, bit_depth))
            continue
        even_above = odd_above = repeat(0)
        for y in range(height + taps - 1):
            even, odd = _filter_row(samples, top + y - before, left + x, filters, phase_x, bit_depth)
            store(rows, y, 0, pair(even_above, even))
            store(rows, y, LANES, pair(odd_above, odd))
            even_above, odd_above = even, odd
        for y in range(height):
            even = odd = repeat(0)
            for k in range(taps // 2):
                even += multiply_pairs(load(rows, y + 2 * k + 1, 0), repeat(filters[phase_y, k]))
                odd += multiply_pairs(load(rows, y + 2 * k + 1, LANES), repeat(filters[phase_y, k]))
            _store_in_order(out, y, x, (even >> 6, odd >> 6))


@inline
def _filter_row(samples: Plane, y: int, x: int, filters: Matrix, phase: int, bit_depth: int) -> tuple[Lanes, Lanes]:
    """Return sixteen samples from x on, at 14 bits: the even ones, and the odd ones."""
    if not phase:
        whole = load_pairs(samples, y, x)
        gain = PRECISION - bit_depth
        return (whole << 16) >> (16 - gain), (whole >> 16) << gain  # the low half of each lane, and the high half
    even = odd = repeat(0)
    first = x + 1 - filters.shape[1]
    for k in range(filters.shape[1]):
        even += multiply_pairs(load_pairs(samples, y, first + 2 * k), repeat(filters[phase, k]))
        odd += multiply_pairs(load_pairs(samples, y, first + 2 * k + 1), repeat(filters[phase, k]))
    return even >> bit_depth - 8, odd >> bit_depth - 8


@inline
def _store_in_order(out: Matrix, y: int, x: int, even_and_odd: tuple[Lanes, Lanes]) -> None:
    first, second = interleave(even_and_odd[0], even_and_odd[1])
    store(out, y, x, first)
    store(out, y, x + LANES, second)


@routine
def blend(first: Matrix, second: Matrix, weight: int, place: Block, bit_depth: int, out: Matrix) -> None:
    """Mix two 14-bit predictions, `weight` eighths of the second, and round them into `place` in `out`."""
    shift = PRECISION + 3 - bit_depth
    for y in range(place.height):
        for x in range(0, place.width, LANES):
            a, b = load(first, y, x), load(second, y, x)
            mix = (a << 3) + (b - a) * weight
            store(out, place.y + y, place.x + x, clamp((mix + (1 << shift - 1)) >> shift, 0, (1 << bit_depth) - 1))
