"""What does one level of splitting buy?"""

from typing import Any


def gain(frames: list[Any]) -> float:
    """Return the luma BD-rate in percent of `codec` against `minivvc.textbook`, both with the strategy "off"."""
    return 0.0
