"""Motion compensation: fetch a block from between the samples of a reference picture.

A separable filter runs along the rows and then down the columns. Its result keeps 14 bits, so that two
predictions can be mixed by their BCW weights and rounded only once.
"""

from typing import NamedTuple

from minivvc.jit.compiler import Matrix, Plane, PlanesList, inline, routine
from minivvc.jit.lanes import LANES, Lanes, Samples, clamp, load, repeat, scratch, store
from minivvc.standard.border import locate
from minivvc.standard.filters import CHROMA_TAPS, LUMA_TAPS
from minivvc.standard.motion import BCW_WEIGHTS, Motion, Vector
from minivvc.standard.unit import Block

PRECISION = 14


class References(NamedTuple):
    """The decoded pictures, and which of them the current picture's lists name."""

    pictures: PlanesList  # [slot, plane, row, column], with a border
    slots: Matrix  # [list, ref]
    width: int
    height: int
    bit_depth: int


inline(locate)


@routine
def predict(references: References, block: Block, motion: Motion, plane: int, out: Matrix) -> None:
    """The prediction of one plane of a block."""
    first, second = scratch(64, 64), scratch(64, 64)
    size, depth = block.size >> (plane > 0), references.bit_depth
    if motion.l0.ref >= 0 and motion.l1.ref >= 0:
        fetch(references, block, 0, motion.l0, plane, first)
        fetch(references, block, 1, motion.l1, plane, second)
        blend(first, second, BCW_WEIGHTS[motion.bcw], size, depth, out)
    else:
        which = 0 if motion.l0.ref >= 0 else 1
        fetch(references, block, which, motion.l1 if which else motion.l0, plane, first)
        blend(first, first, 4, size, depth, out)


@routine
def blend(first: Matrix, second: Matrix, weight: int, size: int, bit_depth: int, out: Matrix) -> None:
    """Mix two 14-bit predictions, `weight` eighths of the second, and round to the bit depth."""
    shift = PRECISION + 3 - bit_depth
    for y in range(size):
        for x in range(0, size, LANES):
            mix = load(first, y, x) * (8 - weight) + load(second, y, x) * weight
            store(out, y, x, clamp((mix + (1 << shift - 1)) >> shift, 0, (1 << bit_depth) - 1))


@inline
def fetch(references: References, block: Block, which: int, vector: Vector, plane: int, out: Matrix) -> None:
    """One list's prediction, at 14 bits."""
    samples = references.pictures[references.slots[which, vector.ref], plane]
    half = 1 if plane else 0  # chroma has half the samples, so the same vector counts 1/32 of them
    size, fraction = block.size >> half, (16 << half) - 1
    x = locate((block.x >> half) + (vector.x >> 4 + half), size, references.width >> half)
    y = locate((block.y >> half) + (vector.y >> 4 + half), size, references.height >> half)
    window = Block(x, y, size)
    if plane:
        _interpolate_chroma(samples, window, vector.x & fraction, vector.y & fraction, references.bit_depth, out)
    else:
        _interpolate_luma(samples, window, vector.x & fraction, vector.y & fraction, references.bit_depth, out)


# Two copies of `interpolate`, so that each is compiled for a constant number of taps.
@routine
def _interpolate_luma(samples: Plane, window: Block, phase_x: int, phase_y: int, depth: int, out: Matrix) -> None:
    interpolate(samples, window, LUMA_TAPS, phase_x, phase_y, depth, out)


@routine
def _interpolate_chroma(samples: Plane, window: Block, phase_x: int, phase_y: int, depth: int, out: Matrix) -> None:
    interpolate(samples, window, CHROMA_TAPS, phase_x, phase_y, depth, out)


@inline
def interpolate(
    samples: Plane, window: Block, filters: Matrix, phase_x: int, phase_y: int, bit_depth: int, out: Matrix
) -> None:
    """The samples that lie a fraction to the right of and below those of `window`."""
    left, top, size = window
    taps, shift = filters.shape[1], bit_depth - 8
    before = taps // 2 - 1
    rows = scratch(72, 64)
    for x in range(0, size, LANES):
        if phase_x and phase_y:
            for y in range(size + taps - 1):
                store(rows, y, x, _filter(samples, top + y - before, left + x - before, filters, phase_x, 0) >> shift)
            for y in range(size):
                store(out, y, x, _filter(rows, y, x, filters, phase_y, 1) >> 6)
        elif phase_x:
            for y in range(size):
                store(out, y, x, _filter(samples, top + y, left + x - before, filters, phase_x, 0) >> shift)
        elif phase_y:
            for y in range(size):
                store(out, y, x, _filter(samples, top + y - before, left + x, filters, phase_y, 1) >> shift)
        else:
            for y in range(size):
                store(out, y, x, load(samples, top + y, left + x) << PRECISION - bit_depth)


@inline
def _filter(samples: Samples, y: int, x: int, filters: Matrix, phase: int, down: int) -> Lanes:
    total = repeat(0)
    for k in range(filters.shape[1]):
        total += load(samples, y + k * down, x + k * (1 - down)) * filters[phase, k]
    return total
