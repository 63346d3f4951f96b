"""Fetch a block from between the samples of a reference picture (H.266 8.5.6.3), and mix two such (8.5.6.6.2).

A separable filter runs along the rows and then down the columns. Its result keeps 14 bits, so that two
predictions can be mixed by their BCW weights and rounded only once.
"""

from typing import NamedTuple

from minivvc.jit.compiler import Matrix, Plane, PlanesList, inline, routine
from minivvc.jit.lanes import LANES, Lanes, Samples, clamp, load, repeat, scratch, store
from minivvc.standard.border import locate
from minivvc.standard.filters import CHROMA_TAPS, LUMA_TAPS, MOST_TAPS
from minivvc.standard.motion import Vector
from minivvc.standard.unit import CTU_SIZE, Block

PRECISION = 14
FILTERED_ROWS = CTU_SIZE + MOST_TAPS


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
    width, height, fraction = block.width >> half, block.height >> half, (16 << half) - 1
    x = locate((block.x >> half) + (vector.x >> 4 + half), width, references.width >> half)
    y = locate((block.y >> half) + (vector.y >> 4 + half), height, references.height >> half)
    return Window(Block(x, y, width, height), vector.x & fraction, vector.y & fraction)


@inline
def fetch(references: References, block: Block, which: int, vector: Vector, plane: int, out: Matrix) -> None:
    """One list's prediction, at 14 bits."""
    samples = references.pictures[references.slots[which, vector.ref], plane]
    interpolate(samples, window_of(references, block, vector, plane), plane, references.bit_depth, out)


@routine
def interpolate(samples: Plane, window: Window, plane: int, bit_depth: int, out: Matrix) -> None:
    if plane:  # two copies of the loops, each compiled for a constant number of taps
        _interpolate(samples, window, CHROMA_TAPS, bit_depth, out)
    else:
        _interpolate(samples, window, LUMA_TAPS, bit_depth, out)


@inline
def _interpolate(samples: Plane, window: Window, filters: Matrix, bit_depth: int, out: Matrix) -> None:
    (left, top, width, height), phase_x, phase_y = window
    taps, shift = filters.shape[1], bit_depth - 8
    before = taps // 2 - 1
    rows = scratch(FILTERED_ROWS, LANES)
    for x in range(0, width, LANES):
        if phase_x and phase_y:
            for y in range(height + taps - 1):
                store(rows, y, 0, _filter(samples, top + y - before, left + x - before, filters, phase_x, 0) >> shift)
            for y in range(height):
                store(out, y, x, _filter(rows, y, 0, filters, phase_y, 1) >> 6)
        elif phase_x:
            for y in range(height):
                store(out, y, x, _filter(samples, top + y, left + x - before, filters, phase_x, 0) >> shift)
        elif phase_y:
            for y in range(height):
                store(out, y, x, _filter(samples, top + y - before, left + x, filters, phase_y, 1) >> shift)
        else:
            for y in range(height):
                store(out, y, x, load(samples, top + y, left + x) << PRECISION - bit_depth)


@inline
def _filter(samples: Samples, y: int, x: int, filters: Matrix, phase: int, down: int) -> Lanes:
    total = repeat(0)
    for k in range(filters.shape[1]):
        total += load(samples, y + k * down, x + k * (1 - down)) * filters[phase, k]
    return total


@routine
def blend(first: Matrix, second: Matrix, weight: int, place: Block, bit_depth: int, out: Matrix) -> None:
    """Mix two 14-bit predictions, `weight` eighths of the second, and round them into `place` in `out`."""
    shift = PRECISION + 3 - bit_depth
    for y in range(place.height):
        for x in range(0, place.width, LANES):
            mix = load(first, y, x) * (8 - weight) + load(second, y, x) * weight
            store(out, place.y + y, place.x + x, clamp((mix + (1 << shift - 1)) >> shift, 0, (1 << bit_depth) - 1))
