"""Vectors may point outside the picture, where its edge samples repeat for ever (H.266 8.5.6.3.2).

The definition, `standard.interpolation.cut_out`, clips every position. Here each stored plane has a border of repeated
samples, so that only the block's position needs clipping, and the loops over its samples need none.
"""

from minivvc.standard.unit import CTU_SIZE

REACH = 16  # samples around a located block that are sure to exist
BORDER = CTU_SIZE + 2 * REACH  # each stored plane repeats its edge samples this far out


def locate(position: int, size: int, extent: int) -> int:
    """Find where a block starts in a stored plane. A block beyond the border is moved in, where it looks the same."""
    return min(max(position, -size - REACH), extent + REACH) + BORDER
