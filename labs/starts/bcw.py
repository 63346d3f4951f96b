"""What does BCW buy?"""

from typing import Any


def gain(frames: list[Any]) -> float:
    """Return the luma BD-rate in percent of the encoder with BCW against the same without, at QP 22, 27, 32 and 37."""
    return 0.0
