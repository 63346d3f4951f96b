"""The API for MMVD search strategies. Everything in `__all__` is public and stays compatible."""

from minivvc.standard.mmvd import DIRECTIONS, STEPS, Direction, Offset
from minivvc.standard.motion import Motion, Vector
from minivvc.strategy.compiled import compiled
from minivvc.strategy.search import MARGIN, Base, MmvdSearch

__all__ = [
    "DIRECTIONS",
    "MARGIN",
    "STEPS",
    "Base",
    "Direction",
    "MmvdSearch",
    "Motion",
    "Offset",
    "Vector",
    "compiled",
]
