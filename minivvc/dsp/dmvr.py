"""The twin of `standard.dmvr`: `search` does all of a CU's sub-blocks, and `fetch_refined` is `interpolate_refined`.

The bilinear filter does both passes at once, and keeps the row above in a register. The samples for a refined vector
are copied and padded only if it has moved to another whole sample; otherwise they are read where they are.
"""

from minivvc.dsp.interpolation import References, Window, interpolate, window_of
from minivvc.dsp.tiles import add_pairs
from minivvc.jit.compiler import inline, routine
from minivvc.jit.lanes import LANES, add_up, load, repeat, scratch, short_scratch, store
from minivvc.jit.memory import Matrices, Matrix, Plane
from minivvc.jit.pairs import load_pairs, pair_distances
from minivvc.standard.dmvr import RANGE, parabola_minimum
from minivvc.standard.filters import MOST_TAPS
from minivvc.standard.motion import Motion, Vector, moved_apart
from minivvc.standard.unit import CTU_SIZE, SUB_BLOCK, Block

SUB_BLOCKS = CTU_SIZE // SUB_BLOCK  # along a side, at most
SPAN = 2 * RANGE + 1
PADDED = SUB_BLOCK + 2 * MOST_TAPS  # room for a sub-block and what a filter reads around it

# What is found for a sub-block: an offset in 1/16 samples, and whether the two match so well that BDOF is left out.
X, Y, MATCHES, FINDINGS = range(4)


inline(moved_apart)
inline(parabola_minimum)


@routine
def search(references: References, block: Block, motion: Motion, offsets: Matrices) -> bool:
    """Fill in `offsets[row, column]` for each sub-block, and say whether any of them moves."""
    first, second = short_scratch(PADDED, PADDED), short_scratch(PADDED, PADDED)
    width, height = min(block.width, SUB_BLOCK), min(block.height, SUB_BLOCK)
    moves = False
    for row in range(block.height // height):
        for column in range(block.width // width):
            part = Block(block.x + column * width, block.y + row * height, width, height)
            for which in range(2):
                _bilinear(references, part, which, motion.l1 if which else motion.l0, second if which else first)
            x, y, sad = _best_offset(first, second, width, height)
            offsets[row, column, X], offsets[row, column, Y] = x, y
            offsets[row, column, MATCHES] = sad < 2 * width * height
            moves |= x != 0 or y != 0
    return moves


@inline
def _bilinear(references: References, part: Block, which: int, vector: Vector, out: Plane) -> None:
    """8.5.3.2: make a rough prediction at 10 bits, with RANGE samples more all round."""
    samples = references.pictures[references.slots[which, vector.ref], 0]
    shift = references.bit_depth - 6
    (left, top, width, height), phase_x, phase_y = window_of(references, part, vector, 0)
    for x in range(0, width + 2 * RANGE, LANES):
        column = left - RANGE + x
        above = repeat(0)
        for y in range(-1, height + 2 * RANGE):
            row = top - RANGE + y + 1
            mix = load(samples, row, column) * (16 - phase_x) + load(samples, row, column + 1) * phase_x
            below = (mix + (1 << shift - 1)) >> shift
            if y >= 0:
                store(out, y, x, (above * (16 - phase_y) + below * phase_y + 8) >> 4)
            above = below


@inline
def _best_offset(first: Plane, second: Plane, width: int, height: int) -> tuple[int, int, int]:
    """8.5.3.4: return the offset in 1/16 samples, and the SAD at its whole samples. Staying put is favoured."""
    least = _mirrored_sad(first, second, RANGE, RANGE, width, height)
    least -= least >> 2
    if least < width * height:
        return 0, 0, least
    sads = scratch(SPAN, SPAN)
    centre = least
    best_x = best_y = RANGE
    for y in range(SPAN):
        for x in range(SPAN):
            sads[y, x] = sad = centre if x == y == RANGE else _mirrored_sad(first, second, x, y, width, height)
            if sad < least:
                least = sad
                best_x, best_y = x, y
    offset_x, offset_y = 16 * (best_x - RANGE), 16 * (best_y - RANGE)
    if 0 < best_x < SPAN - 1 and 0 < best_y < SPAN - 1:
        offset_x += parabola_minimum(int(sads[best_y, best_x - 1]), least, int(sads[best_y, best_x + 1]))
        offset_y += parabola_minimum(int(sads[best_y - 1, best_x]), least, int(sads[best_y + 1, best_x]))
    return offset_x, offset_y, least


@inline
def _mirrored_sad(first: Plane, second: Plane, x: int, y: int, width: int, height: int) -> int:
    """8.5.3.3: compare the two predictions, moved in opposite directions, on every other row."""
    total = repeat(0)
    other_x, other_y = 2 * RANGE - x, 2 * RANGE - y
    for row in range(0, height, 2):
        total += pair_distances(load_pairs(first, y + row, x), load_pairs(second, other_y + row, other_x))
    return add_up(add_pairs(total, width))


@routine
def fetch_refined(
    references: References, part: Block, which: int, sent: Motion, refined: Motion, plane: int, out: Matrix
) -> None:
    """8.5.6.3.2: put one list's 14-bit prediction in `out`, from only the samples that the `sent` motion reads.

    That spares a decoder's memory bandwidth. Where the filter reaches further, the outermost samples repeat.
    """
    old, new = (sent.l1, refined.l1) if which else (sent.l0, refined.l0)
    samples = references.pictures[references.slots[which, old.ref], plane]
    bits = 5 if plane else 4
    move_x, move_y = (new.x >> bits) - (old.x >> bits), (new.y >> bits) - (old.y >> bits)
    left, top, width, height = window_of(references, part, old, plane).block
    window = Window(Block(left, top, width, height), new.x & (1 << bits) - 1, new.y & (1 << bits) - 1)
    if move_x or move_y:
        before, after = (1, 2) if plane else (3, 4)
        padded = short_scratch(PADDED, PADDED)
        last_x, last_y = width + before + after - 1, height + before + after - 1
        for y in range(last_y + 1):
            row = top - before + min(max(y + move_y, 0), last_y)
            start = left - before
            for x in range(0, last_x + 1, LANES):
                store(padded, y, x, load(samples, row, start + move_x + x))
            for n in range(abs(move_x)):
                padded[y, last_x - n if move_x > 0 else n] = samples[row, start + (last_x if move_x > 0 else 0)]
        samples = padded
        window = Window(Block(before, before, width, height), window.phase_x, window.phase_y)
    interpolate(samples, window, plane, references.bit_depth, out)
