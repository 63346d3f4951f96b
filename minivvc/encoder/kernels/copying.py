"""Moving samples between a stored picture, which has a border, and a CU's own arrays."""

from minivvc.jit.compiler import Matrices, Planes, kernel
from minivvc.jit.lanes import LANES, load, store
from minivvc.standard.border import BORDER
from minivvc.standard.unit import Block


@kernel
def cut_out(planes: Planes, block: Block, out: Matrices) -> None:
    for plane in range(3):
        half = 1 if plane else 0
        left, top, size = (block.x >> half) + BORDER, (block.y >> half) + BORDER, block.size >> half
        for y in range(size):
            for x in range(0, size, LANES):
                store(out[plane], y, x, load(planes[plane], top + y, left + x))


@kernel
def paste(prediction: Matrices, reconstruction: Matrices, coded: int, block: Block, planes: Planes) -> None:
    """Put a CU in the picture: its reconstruction in the planes that are `coded`, else its prediction."""
    for plane in range(3):
        half = 1 if plane else 0
        left, top, size = (block.x >> half) + BORDER, (block.y >> half) + BORDER, block.size >> half
        samples = reconstruction[plane] if coded >> plane & 1 else prediction[plane]
        for y in range(size):
            if size < LANES:
                for x in range(size):
                    planes[plane, top + y, left + x] = samples[y, x]
            else:
                for x in range(0, size, LANES):
                    store(planes[plane], top + y, left + x, load(samples, y, x))
