"""Moving samples between a stored picture, which has a border, and a CU's own arrays."""

from minivvc.jit.compiler import Matrices, Matrix, Planes, kernel, routine
from minivvc.jit.lanes import LANES, load, store
from minivvc.standard.border import BORDER
from minivvc.standard.unit import FACTS, MIN_SIZE, Block, Facts


@routine
def copy(samples: Matrix, width: int, height: int, out: Matrix) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            store(out, y, x, load(samples, y, x))


@kernel
def cut_out(planes: Planes, block: Block, out: Matrices) -> None:
    for plane in range(3):
        half = 1 if plane else 0
        left, top = (block.x >> half) + BORDER, (block.y >> half) + BORDER
        for y in range(block.height >> half):
            for x in range(0, block.width >> half, LANES):
                store(out[plane], y, x, load(planes[plane], top + y, left + x))


@kernel
def paste(samples: Matrices, block: Block, facts: Facts, planes: Planes, cells: Matrices) -> None:
    """Put a CU's samples in the picture, and its facts in the cells that it covers."""
    for plane in range(3):
        half = 1 if plane else 0
        left, top, width = (block.x >> half) + BORDER, (block.y >> half) + BORDER, block.width >> half
        for y in range(block.height >> half):
            if width < LANES:
                for x in range(width):
                    planes[plane, top + y, left + x] = samples[plane, y, x]
            else:
                for x in range(0, width, LANES):
                    store(planes[plane], top + y, left + x, load(samples[plane], y, x))
    for row in range(block.y // MIN_SIZE, (block.y + block.height) // MIN_SIZE):
        for column in range(block.x // MIN_SIZE, (block.x + block.width) // MIN_SIZE):
            for n in range(FACTS):
                cells[row, column, n] = facts[n]
