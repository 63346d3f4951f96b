"""Vectors may point outside the picture, where its edge samples repeat for ever. A border stands in for that."""

BORDER = 96  # each stored plane repeats its edge samples this far out
REACH = 12  # samples around a located block that are sure to exist


def locate(position: int, size: int, extent: int) -> int:
    """Where a block starts in a stored plane. One beyond the border looks the same as one moved in to it."""
    return min(max(position, -size - REACH), extent + REACH) + BORDER
